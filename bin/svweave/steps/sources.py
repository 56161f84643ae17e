"""The sources of evidence. Each knows how to get from a sample's files to what the genotyper reads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Protocol

from svweave.discover.unspelled import Unspelled, unspelled_insertions, with_stand_ins
from svweave.errors import InputError, UsageError
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bed import Regions
from svweave.formats.reads.bam import AlignedReads
from svweave.formats.reads.fastq import Reads
from svweave.genotype.kmers.source import KmerSource
from svweave.genotype.read_source import ReadSource
from svweave.genotype.sample import bam_regions
from svweave.genotype.sample.mapped_reads import MappedReads, Regrouped
from svweave.genotype.sample.profile import Sample, learn_sample
from svweave.genotype.settings import Settings
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.source import Source
from svweave.graph.depth_regions import probed_regions
from svweave.graph.sites import Windows
from svweave.graph.store import load_exact_windows
from svweave.mapping.evidence.folder import MAPPING_FOLDER
from svweave.mapping.index.alternates import has_alternate_name
from svweave.mapping.index.near_seeds import near_seeds
from svweave.mapping.index.seeds import SeedIndex
from svweave.mapping.index.target import load_target
from svweave.steps.building.kmers import load_kmer_index
from svweave.steps.mapping import map_batches
from svweave.steps.read_files import ReadFiles
from svweave.steps.surjecting import Surjection


class Job(NamedTuple):
    folder: ArrayFolder
    catalog: Catalog
    settings: Settings
    threads: int
    scratch: Path
    keeps_evidence: bool = False


class Input(Protocol):
    def open(self, job: Job) -> Source: ...


def _open_mappings(graph: ArrayFolder, paths: Sequence[Path]) -> list[ArrayFolder]:
    if len({path.resolve() for path in paths}) < len(paths):
        raise UsageError("a mapping folder is given twice, so its reads would count twice")
    folders = [ArrayFolder(path, MAPPING_FOLDER) for path in paths]
    for folder in folders:
        if folder.facts["graph"] != graph.checksum:
            raise InputError(folder.path, f"these reads were mapped to another graph than {graph.path}")
        if not folder.facts["has_evidence"]:
            raise InputError(folder.path, "was mapped with --no-evidence, so it cannot be genotyped")
    return folders


def _require_archives(folders: Sequence[ArrayFolder]) -> None:
    for folder in folders:
        if "archive" not in folder.checksums:
            cause = "lacks the reads that --discover needs: it is of format 1, or was mapped with --no-discovery"
            raise InputError(folder.path, f"{cause}; map the reads again")


def _around(unspelled: list[Unspelled], margin: int) -> Regions:
    return Regions.merged(
        [(each.position - each.reach - margin, each.position + each.reach + margin) for each in unspelled]
    )


def _realignment(
    job: Job, mapped: Sequence[Path], sees_new_sequence: bool, seeds: SeedIndex | None = None
) -> ReadSource:
    catalog, settings, target = job.catalog, job.settings, load_target(job.folder, False, seeds)
    folders, ploidies_at = _open_mappings(job.folder, mapped), partial(settings.ploidies_at, catalog.reference)
    exact = load_exact_windows(job.folder)

    def learn(regrouped: Regrouped | None = None) -> tuple[MappedReads, Sample]:
        evidence = MappedReads(folders, len(job.catalog.windows), regrouped)
        return evidence, learn_sample(evidence, job.catalog, target, exact, ploidies_at, sees_new_sequence)

    evidence, sample = learn()
    unspelled = unspelled_insertions(catalog)
    if settings.discover or (unspelled and all("archive" in folder.checksums for folder in folders)):
        from svweave.discover.proposals import propose
        from svweave.discover.regrouping import regroup

        _require_archives(folders)
        places = None if settings.discover else _around(unspelled, sample.lengths.longest)
        proposed, length = propose(catalog, sample, folders, job.threads, places), round(sample.library.mean)
        proposals, stand_ins = with_stand_ins(unspelled, proposed.proposals, settings.discover)
        catalog, regrouped = regroup(
            catalog._replace(stand_ins=stand_ins), exact, proposals, folders, length, job.scratch / "new"
        )
        # Again, since the new sites need their depth measured too.
        evidence, sample = learn(regrouped)
        if settings.discover:
            sample = sample._replace(library=sample.library._replace(break_ends=proposed.break_ends))
    catalog.release()
    sample = sample.with_rate(settings.with_depth(sample.library).rate)
    return ReadSource(evidence, sample, catalog, settings.discover, settings.is_pool)


@dataclass
class Mappings:
    folders: Sequence[Path]

    def open(self, job: Job) -> Source:
        return _realignment(job, self.folders, sees_new_sequence=True)


@dataclass
class AllReads:
    files: ReadFiles
    surjection: Surjection | None = None

    def open(self, job: Job) -> Source:
        mapped = job.scratch / "mapped"
        map_batches(
            job.folder,
            self.files.whole(),
            mapped,
            threads=job.threads,
            discovery=job.settings.discover,
            surjection=self.surjection,
        )
        return Mappings([mapped]).open(job)


@dataclass
class ReadsNearSites:
    """Pulled from indexed alignments. They lack the reads that lie wholly in sequence that the reference lacks."""

    files: ReadFiles

    def open(self, job: Job) -> Source:
        settings, catalog, facts = job.settings, job.catalog, job.folder.facts
        if settings.discover or settings.small_variants or settings.phase or job.keeps_evidence:  # all reads count
            return AllReads(self.files).open(job)
        has_markers = settings.panel and facts["size"]["panel_haplotypes"] and facts["size"]["small_records"]
        windows, flank = (
            job.folder.group("windows", Windows),
            bam_regions.PANEL_FLANK if has_markers else bam_regions.FLANK,
        )
        probed = probed_regions(catalog.reference, catalog.sites, load_exact_windows(job.folder))
        further = [
            _around(unspelled_insertions(catalog), bam_regions.FLANK),
            Regions.merged(facts.get("masked", [])),  # an aligner sends half of X's reads there
            *([catalog.loci.regions] if catalog.loci else []),
        ]
        probed = Regions.merged([span for regions in (probed, *further) for span in zip(*regions, strict=True)])

        def near_sites(reads: AlignedReads) -> Iterator[Reads]:
            alternates = {
                name: length
                for name, length in reads.contig_lengths.items()
                if name in facts.get("alternates", ())
                or (has_alternate_name(name) and name not in catalog.reference.numbers)
            }
            regions = bam_regions.regions_to_pull(catalog.reference, windows, flank, probed, alternates)
            # Where the graph has only part of a contig, regions are cut short of their outskirts.
            return reads.near(regions, 0 if any(catalog.reference.origins) else bam_regions.OUTSKIRTS, job.threads)

        reached = bam_regions.pulled_stretches(windows, flank, probed)
        seeds, mapped = near_seeds(load_target(job.folder, is_resident=False), reached), job.scratch / "mapped"
        map_batches(job.folder, map(near_sites, self.files.indexed()), mapped, threads=job.threads, seeds=seeds)
        return _realignment(job, [mapped], False, seeds)


@dataclass
class CountedKmers:
    files: ReadFiles
    index: Path | None

    def open(self, job: Job) -> Source:
        for flag, is_set in (("--refine", job.settings.refine), ("--discover", job.settings.discover)):
            if is_set:
                raise UsageError(f"{flag} needs aligned reads; it does not work with --method kmer")
        index = load_kmer_index(job.folder, job.catalog, self.index, job.threads)
        ploidies_at = partial(job.settings.ploidies_at, job.catalog.reference)
        counts = KmerSource(index, job.catalog, ploidies_at, chain.from_iterable(self.files.whole()), job.threads)
        counts.library = job.settings.with_depth(counts.library)
        return counts
