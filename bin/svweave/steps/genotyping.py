"""Genotype a sample on a stored graph."""

import logging
from collections.abc import Sequence
from pathlib import Path

from svweave.errors import InputError, UsageError, some_of
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.vcf_writer import check_sample_name, check_vcf_name
from svweave.genotype.evidence import Evidence
from svweave.genotype.genotyper import Genotyper, Settings
from svweave.genotype.output import write_calls
from svweave.genotype.panel import allele_counts
from svweave.graph.sites import Sites
from svweave.graph.store import GRAPH_FOLDER, load_graph
from svweave.mapping.mapper import load_target
from svweave.mapping.results import MAPPING_FOLDER
from svweave.outputs import refuse_overwriting, scratch_beside
from svweave.steps.mapping import Lanes, graph_identity, map_reads

log = logging.getLogger(__name__)


def _check_request(graph: ArrayFolder, output: Path, sample: str, settings: Settings) -> None:
    check_vcf_name(output)
    check_sample_name(sample)
    if settings.ploidy not in (1, 2) or not set(settings.contig_ploidy.values()) <= {0, 1, 2}:
        raise UsageError("svweave genotypes haploid and diploid samples; a single contig may also have ploidy 0")
    reference = graph.facts["paths"][0][:2]
    contigs = [name[2] for name in graph.facts["paths"] if name[:2] == reference]
    if unknown := sorted(set(settings.contig_ploidy) - set(contigs)):
        raise UsageError(f"the reference has no contig {some_of(unknown)}; it has {some_of(contigs)}")


def _open_mappings(graph: ArrayFolder, paths: Sequence[Path]) -> list[ArrayFolder]:
    if len({path.resolve() for path in paths}) < len(paths):
        raise UsageError("a mapping folder is given twice, so its reads would count twice")
    folders = [ArrayFolder(path, MAPPING_FOLDER) for path in paths]
    for folder in folders:
        if folder.facts["graph"] != graph_identity(graph):
            raise InputError(folder.path, f"these reads were mapped to another graph than {graph.path}")
        if not folder.facts["has_evidence"]:
            raise InputError(folder.path, "was mapped with --no-evidence, so it cannot be genotyped")
    return folders


def genotype_mapped(
    graph_path: Path, mapped: Sequence[Path], output: Path, *, sample: str = "sample", settings: Settings | None = None, threads: int = 1
) -> None:
    """`mapped` are mapping folders of one sample, such as its lanes."""
    settings, folder = settings or Settings(), ArrayFolder(graph_path, GRAPH_FOLDER)
    _check_request(folder, output, sample, settings)
    refuse_overwriting([output], [graph_path, *mapped])
    mappings = _open_mappings(folder, mapped)
    graph, sites = load_graph(folder), folder.group("sites", Sites)
    evidence = Evidence(mappings, len(sites.start))
    genotypes = Genotyper(graph.reference, graph.variants, sites, load_target(folder), evidence, settings).run(threads)
    counts = allele_counts(graph.variants, evidence.summed("edge_counts")) if settings.small_variants else None
    write_calls(output, sample, graph, genotypes, settings, counts)

    carried = sum(max(call.genotype) > 0 and not call.filters for call in genotypes.calls.values())
    log.info("depth %.1f×; %s carries %d of %d SV records", genotypes.library.depth(settings.ploidy), sample, carried, len(genotypes.calls))
    if not evidence.total("mapped"):
        log.warning("%s has no %s, so every record is a no-call", sample, "mapped reads" if evidence.total("reads") else "reads")


def genotype_reads(
    graph_path: Path, lanes: Lanes, output: Path, *, sample: str = "sample", settings: Settings | None = None, threads: int = 1
) -> None:
    """Map and genotype in one go, keeping only the VCF."""
    _check_request(ArrayFolder(graph_path, GRAPH_FOLDER), output, sample, settings or Settings())
    refuse_overwriting([output], [graph_path, *(path for lane in lanes for path in lane)])
    with scratch_beside(output) as scratch:
        map_reads(graph_path, lanes, scratch / "mapped", threads=threads)
        genotype_mapped(graph_path, [scratch / "mapped"], output, sample=sample, settings=settings, threads=threads)
