"""Map a sample's reads to a stored graph."""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from isal.isal_zlib import crc32

from svweave.errors import InputError
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bam import alignment_format, in_batches, open_aligned
from svweave.formats.fasta import read_fasta
from svweave.formats.fastq import Reads, check_lanes, read_batches
from svweave.formats.streams import open_output
from svweave.graph.store import GRAPH_FOLDER, load_reference
from svweave.mapping.mapper import Mapper, fragment_model, load_segments, load_target
from svweave.mapping.results import MAPPING_FOLDER, MappingWriter
from svweave.outputs import new_file, new_folder, refuse_overwriting
from svweave.parallel import progress

log = logging.getLogger(__name__)
Lanes = Sequence[Sequence[Path]]


def graph_identity(graph: ArrayFolder) -> str:
    return f"{crc32(json.dumps(graph.checksums, sort_keys=True).encode()):08x}"


def _lane_batches(
    lane: Sequence[Path], graph: ArrayFolder, reference: Path | None, advance: Callable[[int], object]
) -> Iterator[Reads]:
    aligned = [path for path in lane if alignment_format(path)]
    if not aligned:
        yield from read_batches(lane, advance)
        return
    if len(lane) > 1:
        raise InputError(aligned[0], "holds both mates, so it is a lane on its own")
    with open_aligned(lane[0], read_fasta(reference) if reference else load_reference(graph)) as reads:
        yield from in_batches(reads.everything())


def open_lanes(lanes: Lanes, graph: ArrayFolder, reference: Path | None = None) -> Iterator[Iterator[Reads]]:
    """Each lane's batches, with a progress bar over all.

    `reference` decodes a CRAM, where the graph's own would not.
    """
    check_lanes(lanes)
    with progress("reads", sum(path.stat().st_size for lane in lanes for path in lane) or None, "B") as advance:
        for lane in lanes:
            yield _lane_batches(lane, graph, reference, advance)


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
) -> None:
    mapper = Mapper(load_target(graph), load_segments(graph) if gaf else None, evidence)
    model, reference_bases = fragment_model(*fragment) if fragment else None, graph.facts["size"]["reference_bases"]
    with ExitStack() as outputs:
        gaf_draft = outputs.enter_context(new_file(gaf)) if gaf else None
        folder = outputs.enter_context(new_folder(output, MAPPING_FOLDER.manifest))
        with ExitStack() as streams:
            writer = streams.enter_context(closing(MappingWriter(folder, reference_bases)))
            gaf_stream = streams.enter_context(open_output(gaf_draft)) if gaf_draft else None
            for batches in lanes:
                for batch in mapper.map_lane(batches, threads, model, chunk):
                    writer.add(batch)
                    if gaf_stream:
                        gaf_stream.write(batch.gaf.data)
        writer.finish(
            mapper.edge_counts,
            {"graph": graph_identity(graph), "has_evidence": evidence, "reference_bases": reference_bases},
        )
    reads, mapped = writer.totals["reads"], writer.totals["mapped"]
    log.info("mapped %s of %s reads (%.1f%%)", f"{mapped:,}", f"{reads:,}", 100 * mapped / max(reads, 1))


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
) -> None:
    """Each lane is two FASTQ files, one, or a BAM or CRAM.

    `fragment` gives the mean and standard deviation instead of learning them. `chunk` (I, N) maps only
    the I-th of every N batches; the N results together equal the whole one.
    """
    refuse_overwriting([output, gaf], [graph_path, reference, *(path for lane in lanes for path in lane)])
    graph = ArrayFolder(graph_path, GRAPH_FOLDER)
    map_batches(
        graph,
        open_lanes(lanes, graph, reference),
        output,
        gaf=gaf,
        threads=threads,
        fragment=fragment,
        evidence=evidence,
        chunk=chunk,
    )
