"""The files of a sample's reads: checked once, and opened here alone."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path

from svweave.errors import InputError
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.fasta import Genome
from svweave.formats.reads.aligned_files import open_aligned
from svweave.formats.reads.bam import AlignedReads
from svweave.formats.reads.chunks import MAGIC, read_chunk
from svweave.formats.reads.fastq import Reads, check_lanes, read_batches
from svweave.formats.streams import Source, require_file
from svweave.graph.store import load_reference
from svweave.progress import progress, tracked

Lanes = Sequence[Sequence[Path]]
# Versions of one chromosome differ in length by less than this factor.
MAX_VERSION_RATIO = 1.1


@dataclass(frozen=True)
class ReadFiles:
    """Each lane is two FASTQ files, one, or a SAM, BAM or CRAM."""

    lanes: Lanes
    graph: ArrayFolder | None
    reference: Path | None = None  # decodes a CRAM, where the graph's own would not
    sample: str | None = None  # whose reads to take from a file of several samples
    chunk: tuple[int, int] = (1, 1)  # the share that is to be mapped
    threads: int = 1
    keeps_qualities: bool = False

    def __post_init__(self) -> None:
        check_lanes(self.lanes)
        if self.reference:
            require_file(self.reference)

    @property
    def paths(self) -> list[Path]:
        return [path for lane in self.lanes for path in lane]

    def _own_reference(self) -> Genome:
        return load_reference(self.graph) if self.graph else Genome.of([])

    def _open(self, source: Source) -> AbstractContextManager[AlignedReads]:
        return open_aligned(source, self.reference or self._own_reference(), self.sample)

    def _batches(self, sources: list[Source], advance: Callable[[int], object]) -> Iterator[Reads]:
        aligned = [source for source in sources if source.alignment_format()]
        if not aligned:
            yield from read_batches(sources, advance, threads=self.threads, keeps_qualities=self.keeps_qualities)
        elif len(sources) > 1:
            cause = f"is {aligned[0].alignment_format()} and holds both mates, so it is a lane on its own"
            raise InputError(aligned[0].path, cause)
        else:
            with self._open(aligned[0]) as reads:
                yield from tracked(reads.everything(self.threads), "reads", None)

    def whole(self) -> Iterator[Iterator[Reads]]:
        """Each lane's batches, with a progress bar over all."""
        with progress("reads", sum(path.stat().st_size for path in self.paths) or None, "B") as advance:
            for lane in self.lanes:
                with ExitStack() as opened:
                    sources = [opened.enter_context(Source(path)) for path in lane]
                    if sources[0].peek(len(MAGIC)) == MAGIC:
                        yield from (tracked(each, "reads", None) for each in read_chunk(sources[0], self.chunk))
                    else:
                        yield self._batches(sources, advance)

    def indexed(self) -> Iterator[AlignedReads]:
        """Each file in turn, open for fetching regions of the graph's reference."""
        reference = self._own_reference()
        is_in_pieces, is_imported = (
            any(reference.origins),
            bool(self.graph and len(self.graph.array("node_names.start"))),
        )

        def fits(extent: int, length: int) -> bool:
            # A GFA does not say whether a path from a contig's start runs to its end.
            is_region = is_in_pieces or (is_imported and length > MAX_VERSION_RATIO * extent)
            return length >= extent if is_region else length == extent

        for path in self.paths:
            with Source(path) as source, self._open(source) as reads:
                reads.fetch_by(reference.extents, fits)
                yield reads
