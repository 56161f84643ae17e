"""Map reads to an indexed graph, on threads."""

import mmap
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np
from isal.isal_zlib import crc32

from svweave.arrays import Array, offsets_of, ranges
from svweave.formats.graphs.gaf import Segments, format_gaf
from svweave.formats.reads.fastq import Reads
from svweave.graph.depth_regions import spread
from svweave.mapping.align.mate_rescue import MAX_FRAGMENT
from svweave.mapping.align.pairing import FragmentModel
from svweave.mapping.batch import Results, make_alignments, make_scratch, map_batch
from svweave.mapping.evidence.archive import archive
from svweave.mapping.evidence.dosage import LocusCounter
from svweave.mapping.evidence.folder import MappedBatch, collect_evidence
from svweave.mapping.evidence.recruit import MAX_SITES_PER_FRAGMENT, RECRUIT
from svweave.mapping.evidence.rows import PLACED, READ_RESULT, SPAN
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import Text
from svweave.parallel import Result, ordered_map

if TYPE_CHECKING:
    from svweave.mapping.surjection.surjector import Surjector

# Accepts any pair that faces inwards, while the real lengths are being learned or where they cannot be.
OPEN_MODEL = FragmentModel(MAX_FRAGMENT / 4, float(MAX_FRAGMENT), MAX_FRAGMENT // 2)
# Searches twice as far, and so is tried only where that leaves many pairs apart.
WIDE_MODEL = FragmentModel(MAX_FRAGMENT / 2, float(MAX_FRAGMENT), MAX_FRAGMENT)
MIN_PAIRS_TO_LEARN = 20
# Fragments are proper up to this many standard deviations above the mean.
LONGEST_DEVIATIONS = 6
MIN_DEVIATION = 10.0
# So many pairs of each batch show whether it is of the lane's first library, and so many what its own is.
PROBED_PAIRS, RELEARNED_PAIRS = 32, 512
_MAX_STRANGE_SHARE, _MIN_PAIRED_SHARE = 0.1, 0.8


def fragment_model(mean: float, deviation: float) -> FragmentModel:
    deviation = max(float(deviation), MIN_DEVIATION)
    return FragmentModel(float(mean), deviation, min(MAX_FRAGMENT, int(mean + LONGEST_DEVIATIONS * deviation)))


def _some_pairs(batch: Reads, most: int) -> Reads:
    reads = (2 * spread(len(batch.offsets) // 2, most)[:, None] + np.arange(2)).ravel()
    lengths = np.diff(batch.offsets)[reads]
    return batch._replace(codes=batch.codes[ranges(batch.offsets[reads], lengths)], offsets=offsets_of(lengths))


def _unclip(placed: Array, tails: Array) -> None:
    """As these reads would lie without their last bases."""
    for name, is_tail in (("clipped_high", ~placed["is_reversed"]), ("clipped_low", placed["is_reversed"])):
        clipped = np.minimum(placed[name], tails * is_tail)
        placed[name] -= clipped.astype(np.int16)
        placed["penalty"] -= clipped.astype(np.int16)


class Mapper:
    def __init__(
        self,
        target: Target,
        segments: Segments | None = None,
        evidence: bool = True,
        reference: Text | None = None,
        counter: LocusCounter | None = None,
        surjector: "Surjector | None" = None,
    ) -> None:
        """With `segments`, batches come with their GAF, and with a `surjector` with their BAM.

        With the `reference`, they have what discovery needs.
        """
        self._target, self._segments, self._evidence, self._reference = target, segments, evidence, reference
        self._local, self._counter, self._surjector = threading.local(), counter, surjector
        # numpy's own zeros lie in huge pages, all of which a few reads here and there would make real.
        edges = len(target.text.edge_to) * evidence
        self.edge_counts = np.frombuffer(mmap.mmap(-1, 4 * edges + 1, mmap.MAP_PRIVATE), np.uint32, edges)

    def _run(self, batch: Reads, model: FragmentModel, is_kept: bool) -> Results:
        if not hasattr(self._local, "scratch"):
            self._local.scratch = make_scratch()
        reads = len(batch.offsets) - 1
        fragments = reads // batch.mates
        has_sites = is_kept and self._evidence and len(self._target.windows.start) > 0
        results = Results(
            np.empty(reads, READ_RESULT),
            np.empty(reads, np.uint16),
            np.empty(fragments, np.int64),
            np.zeros(fragments * (is_kept and self._evidence), SPAN),
            np.zeros(reads * (is_kept and self._reference is not None), PLACED),
            np.empty(fragments * 2 * MAX_SITES_PER_FRAGMENT * has_sites, RECRUIT),
            self.edge_counts if is_kept else self.edge_counts[:0],
            make_alignments(batch, is_kept and (self._segments is not None or self._surjector is not None)),
        )
        recruited = map_batch(self._target, model, batch, self._local.scratch, results)
        return results._replace(recruits=results.recruits[:recruited])

    def _open_lengths(self, batch: Reads) -> Array:
        if batch.mates == 1:
            return np.zeros(0)
        lengths = self._run(batch, OPEN_MODEL, is_kept=False).fragment_lengths
        if np.count_nonzero(lengths) < _MIN_PAIRED_SHARE * len(lengths):
            wider = self._run(batch, WIDE_MODEL, is_kept=False).fragment_lengths
            lengths = wider if np.count_nonzero(lengths) < _MIN_PAIRED_SHARE * np.count_nonzero(wider) else lengths
        return lengths[lengths > 0]

    def learn_fragments(self, batch: Reads) -> FragmentModel:
        """From the quartiles, which chimeras and SVs do not move; widened for a second library among the pairs."""
        lengths = self._open_lengths(batch)
        if len(lengths) < MIN_PAIRS_TO_LEARN:
            return OPEN_MODEL
        lowest, lower, median, upper, highest = np.percentile(lengths, [3, 25, 50, 75, 97])
        return fragment_model(median, max((upper - lower) / 1.349, (highest - median) / 3, (median - lowest) / 3))

    def _map_learning(self, batch: Reads, model: FragmentModel) -> MappedBatch:
        """A file may join several libraries, so a batch that the lane's model does not suit gets its own."""
        if batch.mates == 2:
            is_strange = np.abs(self._open_lengths(_some_pairs(batch, PROBED_PAIRS)) - model.mean) > 3 * model.deviation
            if model is OPEN_MODEL or is_strange.sum() > _MAX_STRANGE_SHARE * PROBED_PAIRS:
                model = self.learn_fragments(_some_pairs(batch, RELEARNED_PAIRS))
        return self.map_batch(batch, model)

    def map_batch(self, batch: Reads, model: FragmentModel) -> MappedBatch:
        results = self._run(batch, model, is_kept=True)
        if self._counter:
            self._counter.add(batch, results.reads["bin"])
        gaf = np.zeros(0, np.uint8)
        if self._segments is not None:
            gaf = format_gaf(self._segments, batch, results.alignments, results.reads)
        bam = self._surjector.blocks(batch, results.alignments, results.reads, model.longest) if self._surjector else []
        # Identity and MAPQ are the whole read's, but a poor tail is evidence of nothing.
        good = batch.without_poor_tails() if self._evidence else batch
        if good is not batch and self._reference:
            _unclip(results.placed, np.diff(batch.offsets) - good.good_lengths)
        return MappedBatch(
            results.reads,
            results.unexplained,
            results.fragment_lengths,
            results.spans,
            *collect_evidence(good, results.recruits),
            results.recruits["exact_lead"].astype(np.int16),
            gaf,
            batch.mates,
            crc32(batch.codes),
            archive(self._target, self._reference, good, results.placed, results.spans, results.reads)
            if self._reference
            else None,
            bam,
        )

    def map_lane(
        self,
        batches: Iterable[Reads],
        then: Callable[[MappedBatch], Result],
        threads: int,
        model: FragmentModel | None = None,
        chunk: tuple[int, int] = (1, 1),
    ) -> Iterator[Result]:
        """Without a model, fragment lengths are learned from the lane's first batch, whichever chunk is mapped.

        What is `then` done with a batch is done on its thread.
        """
        remaining = iter(batches)
        if first := next(remaining, None):
            mine = islice(chain([first], remaining), chunk[0] - 1, None, chunk[1])
            work = partial(self.map_batch if model else self._map_learning, model=model or self.learn_fragments(first))
            yield from ordered_map(lambda batch: then(work(batch)), mine, threads)
