"""The sources of evidence. Each knows how to get from a sample's files to what the genotyper reads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Protocol

from svweave.errors import InputError, UsageError
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bam import in_batches
from svweave.formats.fastq import Reads
from svweave.genotype.genotyper import Source
from svweave.genotype.kmers.counts import KmerCounts
from svweave.genotype.reads import pulled
from svweave.genotype.reads.evidence import Evidence
from svweave.genotype.reads.realignment import Realignment
from svweave.genotype.reads.search import Setting
from svweave.genotype.settings import Settings
from svweave.graph.model import Graph
from svweave.graph.sites import Windows
from svweave.mapping.mapper import load_target
from svweave.mapping.results import MAPPING_FOLDER
from svweave.steps.kmers import load_kmer_index
from svweave.steps.mapping import graph_identity, map_batches
from svweave.steps.read_files import ReadFiles


class Job(NamedTuple):
    folder: ArrayFolder
    graph: Graph
    settings: Settings
    threads: int
    scratch: Path


class Input(Protocol):
    def open(self, job: Job) -> Source: ...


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


def _realignment(job: Job, mapped: Sequence[Path], settings: Settings, sees_inside_insertions: bool) -> Realignment:
    size, reference = job.folder.facts["size"], job.graph.reference
    evidence = Evidence(_open_mappings(job.folder, mapped), size["sites"])
    setting = Setting(
        settings.with_depth(evidence.library(reference, settings.ploidies(reference))),
        load_target(job.folder, is_resident=False),
        sees_inside_insertions,
        shares_mismatches=size["small_records"] <= size["sv_records"],
    )
    return Realignment(evidence, setting, job.graph.variants, settings.refine)


@dataclass
class Mappings:
    folders: Sequence[Path]

    def open(self, job: Job) -> Source:
        return _realignment(job, self.folders, job.settings, sees_inside_insertions=True)


@dataclass
class AllReads:
    files: ReadFiles

    def open(self, job: Job) -> Source:
        map_batches(job.folder, self.files.whole(), job.scratch / "mapped", threads=job.threads)
        return Mappings([job.scratch / "mapped"]).open(job)


@dataclass
class ReadsNearSites:
    """Pulled from indexed alignments. They lack the reads that lie wholly in sequence that the reference lacks."""

    files: ReadFiles

    def open(self, job: Job) -> Source:
        settings, reference, size = job.settings, job.graph.reference, job.folder.facts["size"]
        if settings.small_variants:
            raise UsageError("--bam reads only what lies near SVs; for small variants, map all its reads with --reads")
        has_markers = settings.panel and size["panel_haplotypes"] and size["small_records"]
        regions = pulled.regions_near(
            reference, job.folder.group("windows", Windows), pulled.PANEL_FLANK if has_markers else pulled.FLANK
        )
        ploidies, depths = dict(zip(reference.names, settings.ploidies(reference), strict=True)), []

        def lanes() -> Iterator[Iterator[Reads]]:
            for reads in self.files.indexed():
                depths.append(pulled.depth_per_copy(reads, reference, ploidies))
                yield in_batches(reads.near(regions, 0 if has_markers or any(reference.origins) else pulled.OUTSKIRTS))

        map_batches(job.folder, lanes(), job.scratch / "mapped", threads=job.threads)
        # The pulled reads alone would not show the depth.
        settings = replace(settings, depth=settings.depth or sum(depths) * settings.ploidy)
        return _realignment(job, [job.scratch / "mapped"], settings, sees_inside_insertions=False)


@dataclass
class CountedKmers:
    files: ReadFiles
    index: Path | None

    def open(self, job: Job) -> Source:
        if job.settings.refine:
            raise UsageError("--refine needs aligned reads; it does not work with --method kmer")
        index, batches = load_kmer_index(job.folder, self.index, job.threads), chain.from_iterable(self.files.whole())
        counts = KmerCounts(index, job.graph.variants, job.settings.ploidies(job.graph.reference), batches, job.threads)
        counts.library = job.settings.with_depth(counts.library)
        return counts
