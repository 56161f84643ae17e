"""The files of a sample's reads: checked once, and opened here alone."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from svweave.errors import InputError
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bam import AlignedReads, alignment_format, in_batches, open_aligned
from svweave.formats.fasta import read_fasta
from svweave.formats.fastq import Reads, check_lanes, read_batches
from svweave.graph.store import load_reference
from svweave.parallel import progress

Lanes = Sequence[Sequence[Path]]


@dataclass(frozen=True)
class ReadFiles:
    """Each lane is two FASTQ files, one, or a BAM or CRAM."""

    lanes: Lanes
    graph: ArrayFolder
    reference: Path | None = None  # decodes a CRAM, where the graph's own would not
    sample: str | None = None  # whose reads to take from a file of several samples

    def __post_init__(self) -> None:
        check_lanes(self.lanes)

    @property
    def paths(self) -> list[Path]:
        return [path for lane in self.lanes for path in lane]

    def _open(self, path: Path) -> AbstractContextManager[AlignedReads]:
        return open_aligned(path, read_fasta(self.reference) if self.reference else load_reference(self.graph))

    def _batches(self, lane: Sequence[Path], advance: Callable[[int], object]) -> Iterator[Reads]:
        aligned = [path for path in lane if alignment_format(path)]
        if not aligned:
            yield from read_batches(lane, advance)
            return
        if len(lane) > 1:
            raise InputError(aligned[0], "holds both mates, so it is a lane on its own")
        with self._open(lane[0]) as reads:
            yield from in_batches(reads.everything())

    def whole(self) -> Iterator[Iterator[Reads]]:
        """Each lane's batches, with a progress bar over all."""
        with progress("reads", sum(path.stat().st_size for path in self.paths) or None, "B") as advance:
            for lane in self.lanes:
                yield self._batches(lane, advance)

    def indexed(self) -> Iterator[AlignedReads]:
        """Each file in turn, open for fetching regions of the graph's reference."""
        for path in self.paths:
            with self._open(path) as reads:
                reads.require_reference(load_reference(self.graph), needs_index=True)
                yield reads
