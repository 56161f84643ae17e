"""How graphs would serve a sample that is not in them: by building them without it, and by who shares its SVs."""

import logging
import shutil
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from svweave.errors import InputError, UsageError, some_of
from svweave.evaluate.growth import held_shares
from svweave.formats.ploidy_file import PloidyRule
from svweave.formats.tables import read_json
from svweave.genotype.settings import Settings
from svweave.graph.model import ASSEMBLY, VCF
from svweave.outputs import new_folder, scratch_beside
from svweave.steps import simulation
from svweave.steps.building.assemblies import AssemblyFile, alignment_name, build_catalog, make_catalog
from svweave.steps.building.graph_parts import make_assembly_graph
from svweave.steps.building.graphs import make_vcf_graph
from svweave.steps.building.indexing import Alternates
from svweave.steps.evaluation import load_truth, score_against
from svweave.steps.genotyping import genotype_alone, genotype_mapped, settings_on
from svweave.steps.mapping import map_reads
from svweave.steps.mosaics import Trial, score_mosaics
from svweave.steps.read_files import Lanes

log = logging.getLogger(__name__)
# What stands for the kind of graph where a VCF graph's calls include discoveries
DISCOVERED = "discovered"


@dataclass(frozen=True)
class LeftOut:
    """A sample, and how it is to be genotyped."""

    name: str
    lanes: Lanes  # none where reads are to be simulated
    depth: float | None
    seed: int
    settings: Settings
    sex: str = ""
    ploidy_rules: Sequence[PloidyRule] = ()
    method: str = "map"
    cram_reference: Path | None = None


def usual_depth(summaries: Sequence[Path]) -> float:
    """The median over summaries of calls."""
    depths = [depth for path in summaries if (depth := read_json(path).get("depth"))]
    if not depths:
        raise InputError(summaries[0], "no sample has any depth, so there is none to simulate reads at")
    return round(statistics.median(depths), 1)


def _reads(sample: LeftOut, own: Sequence[AssemblyFile], scratch: Path) -> Lanes:
    if sample.lanes:
        return sample.lanes
    if not sample.depth:
        raise UsageError(f"give the reads of {sample.name}, or a depth to simulate them at")
    simulation.simulate_reads([each.path for each in own], scratch / "reads", sample.depth, seed=sample.seed)
    return [simulation.read_files(scratch / "reads")]


def _calls(graph: Path, kind: str, sample: LeftOut, lanes: Lanes, threads: int) -> dict[str, Path]:
    settings = settings_on(graph, replace(sample.settings, discover=False), sample.sex, sample.ploidy_rules)
    shared: dict[str, Any] = {"sample": sample.name, "threads": threads}
    names = [kind, DISCOVERED] if sample.settings.discover and kind == VCF else [kind]
    calls, mapped = {name: graph.with_name(f"{name}.vcf.gz") for name in names}, graph.with_name("mapped")
    if sample.method == "kmer":
        genotype_alone(
            graph, lanes, calls[kind], method="kmer", settings=settings, reference=sample.cram_reference, **shared
        )
        return calls
    map_reads(graph, lanes, mapped, discovery=len(names) > 1, reference=sample.cram_reference, **shared)
    for name, path in calls.items():
        genotype_mapped(graph, [mapped], path, settings=replace(settings, discover=name == DISCOVERED), **shared)
    return calls


def _keep(calls: Mapping[str, Path], folder: Path) -> None:
    with new_folder(folder, f"{ASSEMBLY}.vcf.gz") as draft:
        for file in (each for path in calls.values() for each in path.parent.glob(f"{path.name}*")):
            shutil.move(file, draft)


def cross_validate(
    reference: AssemblyFile,
    assemblies: Sequence[AssemblyFile],
    sample: LeftOut,
    beside: Path,
    *,
    alignments: Path | None = None,
    alternates: Alternates = None,
    like: Sequence[Path] = (),
    kept: Path | None = None,
    threads: int = 1,
) -> dict[str, Any]:
    """The sample's scores on both graphs of the other assemblies. They are really built without it, so nothing leaks.

    Only an assembly that was aligned to this sample's needs a new alignment. Scratch files go `beside` a path. Mosaics
    `like` these samples' identities are scored too. The calls are `kept` in that folder, as KIND.vcf.gz.
    """
    own, others = ([each for each in assemblies if (each.sample == sample.name) == is_own] for is_own in (True, False))
    if not (own and others):
        names = some_of(sorted({each.sample for each in assemblies}))
        raise UsageError(
            f"leaving {sample.name} out needs its assembly and another sample's; those given are of {names}"
        )
    if sample.settings.discover and sample.method == "kmer":
        raise UsageError("--discover needs aligned reads; it does not work with --method kmer")
    stored = [alignments / alignment_name(each.id, reference.id) for each in own] if alignments else []
    truth = load_truth(
        reference.path, [each.path for each in own], alignments=stored * all(map(Path.exists, stored)), threads=threads
    )
    log.info("leaving %s out", sample.name)
    with scratch_beside(beside) as scratch:
        lanes, catalog = _reads(sample, own, scratch), scratch / "catalog.vcf"
        graphs, calls = {kind: scratch / kind for kind in (ASSEMBLY, VCF)}, dict[str, Path]()
        make_assembly_graph(
            reference, others, graphs[ASSEMBLY], alignments=alignments, threads=threads, alternates=alternates
        )
        make_catalog(reference, others, catalog, alignments=alignments, threads=threads)
        make_vcf_graph(reference.path, catalog, graphs[VCF], name=reference.sample, alternates=alternates)
        for kind, graph in graphs.items():
            calls |= _calls(graph, kind, sample, lanes, threads)
        scores = {
            kind: score_against(truth, path, graph=graphs.get(kind), threads=threads) for kind, path in calls.items()
        }
        trial = Trial(like, sample.method, sample.seed, threads)
        mosaics = score_mosaics([reference, *others], graphs, trial, catalog, own)
        if kept:
            _keep(calls, kept)
    return {"simulated_depth": None if sample.lanes else sample.depth, "scores": scores, "mosaics": mosaics}


def growth(
    reference: AssemblyFile, assemblies: Sequence[AssemblyFile], beside: Path, alignments: Path | None, threads: int = 1
) -> dict[str, list[float]]:
    """By sample: the share of its SVs that the catalog of 1, 2, ... other samples has."""
    with scratch_beside(beside) as scratch:
        catalog = build_catalog(reference, assemblies, scratch, alignments=alignments, threads=threads)
        return held_shares(catalog.carriers(), sorted({each.sample for each in assemblies} - {reference.sample}))
