"""Map a sample's reads to a stored graph."""

import logging
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from svweave.errors import UsageError
from svweave.formats.array_folder import ArrayFolder, release
from svweave.formats.bed import Regions
from svweave.formats.reads.bam_writing import ENDINGS, group_id, write_batch
from svweave.formats.reads.chunks import write_chunks
from svweave.formats.reads.fastq import Reads
from svweave.formats.streams import open_output
from svweave.graph.depth_regions import probed_regions
from svweave.graph.loci import load_loci
from svweave.graph.sites import Sites
from svweave.graph.store import GRAPH_FOLDER, load_exact_windows, load_reference
from svweave.mapping.evidence.archive import reference_text
from svweave.mapping.evidence.dosage import LocusCounter
from svweave.mapping.evidence.folder import MAPPING_FOLDER, MappingWriter
from svweave.mapping.evidence.suitability import Suitability
from svweave.mapping.index.seeds import SeedIndex
from svweave.mapping.index.target import load_segments, load_target
from svweave.mapping.mapper import Mapper, fragment_model
from svweave.outputs import new_file, new_folder, refuse_overwriting
from svweave.steps.read_files import Lanes, ReadFiles
from svweave.steps.surjecting import Surjection, alignment_stream

log = logging.getLogger(__name__)


def map_batches(
    graph: ArrayFolder,
    lanes: Iterable[Iterable[Reads]],
    output: Path,
    *,
    gaf: Path | None = None,
    threads: int = 1,
    fragment: tuple[float, float] | None = None,
    evidence: bool = True,
    chunk: tuple[int, int] = (1, 1),
    seeds: SeedIndex | None = None,
    discovery: bool = False,
    surjection: Surjection | None = None,
) -> None:
    target = load_target(graph, seeds=seeds)
    reference, probed = load_reference(graph), Regions.merged([])
    segments = load_segments(graph, target.text) if gaf else None
    archives = evidence and (discovery or "unspelled_insertions" in graph.facts["size"])
    counter = LocusCounter(loci, len(reference)) if evidence and (loci := load_loci(graph)) else None
    surjector = None
    if surjection:
        from svweave.mapping.surjection.surjector import Surjector

        surjector = Surjector(target, reference, reference_text(reference))
    mapper = Mapper(target, segments, evidence, reference_text(reference) if archives else None, counter, surjector)
    if evidence:
        probed = probed_regions(reference, graph.group("sites", Sites), load_exact_windows(graph))
    model, reference_bases = fragment_model(*fragment) if fragment else None, graph.facts["size"]["reference_bases"]
    suitability = Suitability()
    with ExitStack() as outputs:
        gaf_draft = outputs.enter_context(new_file(gaf)) if gaf else None
        bam = outputs.enter_context(alignment_stream(graph, surjection, threads)) if surjection else None
        folder = outputs.enter_context(new_folder(output, MAPPING_FOLDER.manifest))
        with ExitStack() as streams:
            writer = streams.enter_context(closing(MappingWriter(folder, reference_bases, probed, archives)))
            gaf_stream = streams.enter_context(open_output(gaf_draft)) if gaf_draft else None
            for lane, batches in enumerate(lanes):
                if surjector and surjection:
                    surjector.group = group_id(surjection.sample, lane)
                for number, tally in enumerate(mapper.map_lane(batches, writer.tally, threads, model, chunk)):
                    batch = tally.batch
                    writer.add(tally)
                    suitability.add(batch.reads, batch.mates, batch.fragment_lengths)
                    release(target.text.packed)
                    if gaf_stream:
                        gaf_stream.write(batch.gaf.data)
                    if bam:
                        write_batch(bam, batch.bam, lane, number * chunk[1] + chunk[0] - 1)
        writer.finish(
            mapper.edge_counts,
            counter.counts() if counter else np.zeros(0, np.uint32),
            {"graph": graph.checksum, "has_evidence": evidence, "reference_bases": reference_bases},
        )
    reads, mapped = writer.totals["reads"], writer.totals["mapped"]
    log.info("mapped %s of %s reads (%.1f%%)", f"{mapped:,}", f"{reads:,}", 100 * mapped / max(reads, 1))
    for warning in suitability.warnings():
        log.warning("%s", warning)


def map_reads(
    graph_path: Path,
    lanes: Lanes,
    output: Path,
    *,
    gaf: Path | None = None,
    threads: int = 1,
    fragment: tuple[float, float] | None = None,
    evidence: bool = True,
    chunk: tuple[int, int] = (1, 1),
    reference: Path | None = None,
    sample: str | None = None,
    discovery: bool = True,
    surject: Path | None = None,
) -> None:
    """Each lane is two FASTQ files, one, or a BAM or CRAM.

    `fragment` gives the mean and standard deviation instead of learning them. `chunk` (I, N) maps only
    the I-th of every N batches; the N results together equal the whole one. `surject` is a SAM, BAM or CRAM to write.
    """
    if gaf and Path(gaf.name.lower().removesuffix(".gz")).suffix in ENDINGS:
        raise UsageError(f"{gaf}: --gaf writes text in the graph's coordinates; for SAM, BAM or CRAM, give --surject")
    refuse_overwriting([output, gaf, surject], [graph_path, reference, *(path for lane in lanes for path in lane)])
    graph = ArrayFolder(graph_path, GRAPH_FOLDER)
    map_batches(
        graph,
        ReadFiles(lanes, graph, reference, sample, chunk, threads, keeps_qualities=bool(surject)).whole(),
        output,
        gaf=gaf,
        threads=threads,
        fragment=fragment,
        evidence=evidence,
        chunk=chunk,
        discovery=discovery,
        surjection=Surjection(surject, sample or "sample", len(lanes)) if surject else None,
    )


def split_reads(
    lanes: Lanes,
    prefix: Path,
    chunks: int,
    *,
    graph_path: Path | None = None,
    reference: Path | None = None,
    sample: str | None = None,
    threads: int = 1,
    keeps_qualities: bool = False,
) -> None:
    """PREFIX.I.gz is what `map_reads` maps as chunk I of so many. The graph or the reference decodes a CRAM."""
    paths = [Path(f"{prefix}.{number}.gz") for number in range(1, chunks + 1)]
    refuse_overwriting(paths, [graph_path, reference, *(path for lane in lanes for path in lane)])
    graph = ArrayFolder(graph_path, GRAPH_FOLDER) if graph_path else None
    files = ReadFiles(lanes, graph, reference, sample, threads=threads, keeps_qualities=keeps_qualities)
    with ExitStack() as outputs:
        drafts = [outputs.enter_context(new_file(path)) for path in paths]
        write_chunks(files.whole(), [outputs.enter_context(open_output(draft)) for draft in drafts], keeps_qualities)
