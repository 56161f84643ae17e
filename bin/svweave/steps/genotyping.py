"""Genotype a sample on a stored graph."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from svweave.errors import InputError, UsageError, some_of
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bam import in_batches, open_aligned
from svweave.formats.fastq import Reads, check_lanes
from svweave.formats.vcf_writer import check_sample_name, check_vcf_name
from svweave.genotype import pulled
from svweave.genotype.evidence import Evidence
from svweave.genotype.genotyper import Genotyper, Settings, Source
from svweave.genotype.kmer_counts import KmerCounts
from svweave.genotype.output import write_calls
from svweave.genotype.realignment import Realignment
from svweave.graph.model import Graph
from svweave.graph.sites import Sites, Windows
from svweave.graph.store import GRAPH_FOLDER, load_graph, load_reference
from svweave.mapping.mapper import load_target
from svweave.mapping.results import MAPPING_FOLDER
from svweave.outputs import refuse_overwriting, scratch_beside
from svweave.steps.kmers import load_kmer_index
from svweave.steps.mapping import Lanes, graph_identity, map_batches, open_lanes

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


def _call(
    folder: ArrayFolder, source: Source, output: Path, sample: str, settings: Settings, graph: Graph, threads: int
) -> None:
    genotypes = Genotyper(graph.reference, graph.variants, folder.group("sites", Sites), source, settings).run(threads)
    write_calls(output, sample, graph, genotypes, settings, source.allele_counts() if settings.small_variants else None)
    carried = sum(max(call.genotype) > 0 and not call.filters for call in genotypes.calls.values())
    log.info(
        "depth %.1f×; %s carries %d of %d SV records",
        source.library.depth(settings.ploidy),
        sample,
        carried,
        len(genotypes.calls),
    )
    if not source.library.rate:
        log.warning("%s has no reads, or none that fit the graph, so every record is a no-call", sample)


def _call_mapped(
    folder: ArrayFolder,
    mapped: Sequence[Path],
    output: Path,
    sample: str,
    settings: Settings,
    threads: int,
    is_pulled: bool = False,
) -> None:
    evidence, graph = Evidence(_open_mappings(folder, mapped), folder.facts["size"]["sites"]), load_graph(folder)
    library = settings.with_depth(evidence.library(graph.reference, settings.ploidies(graph.reference)))
    size, target = folder.facts["size"], load_target(folder, is_resident=False)
    lacks_snps = size["small_records"] <= size["sv_records"]
    source = Realignment(evidence, library, graph.variants, target, settings.refine, is_pulled, lacks_snps)
    _call(folder, source, output, sample, settings, graph, threads)


def genotype_mapped(
    graph_path: Path,
    mapped: Sequence[Path],
    output: Path,
    *,
    sample: str = "sample",
    settings: Settings | None = None,
    threads: int = 1,
) -> None:
    """`mapped` are mapping folders of one sample, such as its lanes or chunks."""
    settings, folder = settings or Settings(), ArrayFolder(graph_path, GRAPH_FOLDER)
    _check_request(folder, output, sample, settings)
    refuse_overwriting([output], [graph_path, *mapped])
    _call_mapped(folder, mapped, output, sample, settings, threads)


def _map_pulled(folder: ArrayFolder, lanes: Lanes, mapped: Path, settings: Settings, threads: int) -> Settings:
    """Map the reads near the sites. Returns the settings with the depth, which those reads alone would not show."""
    check_lanes(lanes)
    reference, size = load_reference(folder), folder.facts["size"]
    has_markers = settings.panel and size["panel_haplotypes"] and size["small_records"]
    regions = pulled.regions_near(
        reference, folder.group("windows", Windows), pulled.PANEL_FLANK if has_markers else pulled.FLANK
    )

    def near_sites(path: Path) -> Iterator[Reads]:
        with open_aligned(path, reference) as reads:
            reads.require_reference(reference, needs_index=True)
            depths.append(
                pulled.depth_per_copy(
                    reads, reference, dict(zip(reference.names, settings.ploidies(reference), strict=True))
                )
            )
            yield from in_batches(reads.near(regions, 0 if has_markers or any(reference.origins) else pulled.OUTSKIRTS))

    depths: list[float] = []
    map_batches(folder, (near_sites(path) for lane in lanes for path in lane), mapped, threads=threads)
    return replace(settings, depth=settings.depth or sum(depths) * settings.ploidy)


def genotype_alone(
    graph_path: Path,
    lanes: Lanes,
    output: Path,
    *,
    method: str = "map",
    kmer_index: Path | None = None,
    sample: str = "sample",
    settings: Settings | None = None,
    threads: int = 1,
) -> None:
    """From reads to the VCF in one go. `method` is "map", "bam" for indexed alignments, or "kmer"."""
    settings, folder = settings or Settings(), ArrayFolder(graph_path, GRAPH_FOLDER)
    _check_request(folder, output, sample, settings)
    refuse_overwriting([output], [graph_path, *(path for lane in lanes for path in lane)])
    if method == "kmer":
        if settings.refine:
            raise UsageError("--refine needs aligned reads; it does not work with --method kmer")
        graph = load_graph(folder)
        index, batches = load_kmer_index(folder, kmer_index, threads), chain.from_iterable(open_lanes(lanes, folder))
        source = KmerCounts(index, graph.variants, settings.ploidies(graph.reference), batches, threads)
        source.library = settings.with_depth(source.library)
        _call(folder, source, output, sample, settings, graph, threads)
        return
    if method == "bam" and settings.small_variants:
        raise UsageError("--bam reads only what lies near SVs; for small variants, map all its reads with --reads")
    with scratch_beside(output) as scratch:
        if method == "bam":
            settings = _map_pulled(folder, lanes, scratch / "mapped", settings, threads)
        else:
            map_batches(folder, open_lanes(lanes, folder), scratch / "mapped", threads=threads)
        _call_mapped(folder, [scratch / "mapped"], output, sample, settings, threads, is_pulled=method == "bam")
