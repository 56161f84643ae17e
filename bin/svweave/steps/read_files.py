"""The files of a sample's reads: checked once, and opened here alone."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path

from svweave.errors import InputError
from svweave.formats.aligned_files import open_aligned
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bam import AlignedReads, in_batches
from svweave.formats.fastq import Reads, check_lanes, read_batches
from svweave.formats.streams import Source, require_file
from svweave.graph.store import load_reference
from svweave.progress import progress

Lanes = Sequence[Sequence[Path]]
# Versions of one chromosome differ in length by less than this factor.
MAX_VERSION_RATIO = 1.1


@dataclass(frozen=True)
class ReadFiles:
    """Each lane is two FASTQ files, one, or a SAM, BAM or CRAM."""

    lanes: Lanes
    graph: ArrayFolder
    reference: Path | None = None  # decodes a CRAM, where the graph's own would not
    sample: str | None = None  # whose reads to take from a file of several samples

    def __post_init__(self) -> None:
        check_lanes(self.lanes)
        if self.reference:
            require_file(self.reference)

    @property
    def paths(self) -> list[Path]:
        return [path for lane in self.lanes for path in lane]

    def _open(self, source: Source) -> AbstractContextManager[AlignedReads]:
        return open_aligned(source, self.reference or load_reference(self.graph), self.sample)

    def _batches(self, lane: Sequence[Path], advance: Callable[[int], object]) -> Iterator[Reads]:
        with ExitStack() as opened:
            sources = [opened.enter_context(Source(path)) for path in lane]
            aligned = [source for source in sources if source.alignment_format()]
            if not aligned:
                yield from read_batches(sources, advance)
            elif len(lane) > 1:
                cause = f"is {aligned[0].alignment_format()} and holds both mates, so it is a lane on its own"
                raise InputError(aligned[0].path, cause)
            else:
                yield from in_batches(opened.enter_context(self._open(aligned[0])).everything())

    def whole(self) -> Iterator[Iterator[Reads]]:
        """Each lane's batches, with a progress bar over all."""
        with progress("reads", sum(path.stat().st_size for path in self.paths) or None, "B") as advance:
            for lane in self.lanes:
                yield self._batches(lane, advance)

    def indexed(self) -> Iterator[AlignedReads]:
        """Each file in turn, open for fetching regions of the graph's reference."""
        reference = load_reference(self.graph)
        is_in_pieces, is_imported = any(reference.origins), len(self.graph.array("node_names.start")) > 0

        def fits(extent: int, length: int) -> bool:
            # A GFA does not say whether a path from a contig's start runs to its end.
            is_region = is_in_pieces or (is_imported and length > MAX_VERSION_RATIO * extent)
            return length >= extent if is_region else length == extent

        for path in self.paths:
            with Source(path) as source, self._open(source) as reads:
                reads.fetch_by(reference.extents, fits)
                yield reads
