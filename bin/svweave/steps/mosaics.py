"""Score both graphs on simulated samples that are like a run's own: in founders, ploidy, depth and read length."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.errors import InputError
from svweave.evaluate.genomes import score_genome
from svweave.evaluate.mosaics import Descent, Founder, mosaic, simulated_contigs
from svweave.evaluate.true_genome import TrueGenome
from svweave.formats.fasta import Genome, read_fasta
from svweave.formats.tables import read_json
from svweave.formats.vcf.carried import read_carried
from svweave.genotype.settings import Settings
from svweave.graph.model import ASSEMBLY, is_haplotype_of
from svweave.outputs import scratch_beside
from svweave.simulate.reads import Sequencer, typical_qualities
from svweave.steps import simulation
from svweave.steps.building.assemblies import AssemblyFile
from svweave.steps.building.kmers import make_kmer_index
from svweave.steps.evaluation import graph_alleles
from svweave.steps.genotyping import genotype_alone
from svweave.steps.read_files import Lanes

log = logging.getLogger(__name__)
Identity = Mapping[str, Any]
# Mosaics of about so many bases in all give an F1 to about 0.02.
WANTED_BASES, FEWEST, MOST = 40_000_000, 2, 16
MAX_FOUNDERS = 16
# Under the first share of new sequence, left-out mosaics would add nothing. They have the second, to show a slope.
NOTABLE_NEW, LEAST_LEFT_OUT = 0.03, 0.3
_NEEDED = (
    "ploidy",
    "depth",
    "read_length",
    "fragment_length",
    "is_paired",
    "founders",
    "new",
    "is_pool",
    "is_targeted",
)


class Trial(NamedTuple):
    """How mosaics are made and genotyped."""

    like: Sequence[Path]  # from `genotype --identity`
    method: str = "map"
    seed: int = 1
    threads: int = 1


def _usable(paths: Sequence[Path]) -> list[Identity]:
    found: list[Identity] = []
    for path in paths:
        if not isinstance(each := read_json(path), dict) or not set(_NEEDED) <= set(each):
            raise InputError(path, "is not what `svweave genotype --identity` writes")
        if each["depth"] and each["new"] is not None and not (each["is_pool"] or each["is_targeted"]):
            found.append({key: value for key, value in each.items() if key not in ("fingerprint", "panel")})
    return found


def _templates(samples: list[Identity], bases: int) -> list[Identity]:
    """Evenly spread over the samples' ploidies and depths."""
    count = min(MOST, max(FEWEST, WANTED_BASES // bases), 2 * len(samples))
    ranked = sorted(samples, key=lambda each: (each["ploidy"], each["depth"], each["read_length"], each["new"]))
    return [ranked[int((number + 0.5) * len(ranked) / count)] for number in range(count)]


def _shares(template: Identity, assemblies: Sequence[AssemblyFile]) -> Array:
    """Even ones, where the graph's haplotypes have other names."""
    samples = [each.sample for each in assemblies]
    shares = np.array(
        [
            sum(share for name, share in template["founders"].items() if is_haplotype_of(name, own))
            / samples.count(own)
            for own in samples
        ]
    )
    return np.asarray((shares + 1e-9) / (shares + 1e-9).sum())


def _reads(haplotypes: list[Genome], template: Identity, prefix: Path, seed: int) -> Lanes:
    mean, deviation = template["fragment_length"]
    sequencer, mates = Sequencer(typical_qualities(template["read_length"]), mean, deviation), 1 + template["is_paired"]
    simulation.write_reads(haplotypes, prefix, template["depth"] * 2 / mates, sequencer, seed)
    return [simulation.read_files(prefix)[:mates]]


class _Graphs:
    def __init__(self, graphs: Mapping[str, Path], reference: Genome, trial: Trial, scratch: Path) -> None:
        self._graphs, self._reference, self._trial, self._scratch = graphs, reference, trial, scratch
        self._alleles = {kind: graph_alleles(path, reference) for kind, path in graphs.items()}
        for kind, path in graphs.items() if trial.method == "kmer" else ():
            make_kmer_index(path, scratch / kind, trial.threads)

    def scores(self, haplotypes: list[Genome], lanes: Lanes, settings: Settings) -> dict[str, Any]:
        reference, threads, scores = self._reference, self._trial.threads, {}
        truth = TrueGenome(haplotypes, reference, threads=threads)
        calls, identity = self._scratch / "calls.vcf", self._scratch / "identity.json"
        for kind, path in self._graphs.items():
            genotype_alone(
                path,
                lanes,
                calls,
                method=self._trial.method,
                kmer_index=self._scratch / kind,
                sample="a mosaic",
                settings=settings,
                threads=threads,
                identity=identity if kind == ASSEMBLY else None,
            )
            passing = (each for each in read_carried(calls, reference) if each.record.passes)
            scores[kind] = score_genome(truth, passing, self._alleles[kind], threads)
        return {"unlike": read_json(identity)["unlike"], "scores": scores}


def score_mosaics(
    assemblies: Sequence[AssemblyFile],
    graphs: Mapping[str, Path],
    trial: Trial,
    beside: Path,
    left_out: Sequence[AssemblyFile] = (),
) -> list[dict[str, Any]]:
    """The first of the `assemblies` is the reference, and `graphs` are by their kind.

    Haplotypes that are `left_out` of the graphs stand for what is new in the samples.
    """
    samples = _usable(trial.like)
    if not samples or (left_out and np.mean([each["new"] for each in samples]) < NOTABLE_NEW):
        return []
    reference, random = read_fasta(assemblies[0].path), np.random.default_rng(trial.seed)
    contigs = simulated_contigs(reference)
    templates = _templates(samples, int(np.diff(reference.offsets)[contigs].sum()))
    used = np.argsort(-sum(_shares(each, assemblies) for each in templates), kind="stable")[:MAX_FOUNDERS]
    known = [assemblies[number] for number in sorted(used)]
    founders = [Founder(read_fasta(each.path), reference, contigs) for each in (*known, *left_out)]
    absent, found = {name: 0 for number, name in enumerate(reference.names) if number not in contigs}, []
    log.info("genotyping %d mosaics of the assemblies", len(templates))
    with scratch_beside(beside) as scratch:
        tried = _Graphs(graphs, reference, trial, scratch)
        for template in templates:
            new = max(template["new"], LEAST_LEFT_OUT) if left_out else 0
            shares = np.append((1 - new) * _shares(template, known), [new / len(left_out) for _ in left_out])
            descent = Descent(
                template["ploidy"], shares, template.get("switch_rate") or 0, template.get("inbreeding") or 0
            )
            haplotypes = mosaic(random, reference, contigs, founders, descent)
            if all(map(len, haplotypes)):
                lanes = _reads(haplotypes, template, scratch / "reads", int(random.integers(1 << 30)))
                like = {name: template[name] for name in ("ploidy", "depth", "read_length")}
                found.append(like | tried.scores(haplotypes, lanes, Settings(template["ploidy"], absent)))
    return found
