"""What the mapper left for the genotyper, from one or more mapping folders of a sample."""

import mmap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, group_offsets, offsets_of, ranges
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.fasta import Genome
from svweave.genotype.site.library import MIN_DEVIATION, Library
from svweave.mapping.batch import BIN_BITS
from svweave.mapping.results import EVIDENCE, fragment_offsets

# More fragments than this settle nothing further; a site that has more is judged on a random share.
MAX_SITE_FRAGMENTS = 3000
# Nor does more depth than this, for each copy of the genome.
MAX_USEFUL_DEPTH = 25
# Depth is the median over stretches that expect this many reads: enough that the median is not a matter of rounding.
READS_PER_STRETCH = 100
_RELEASE_EVERY = 16


class Fragments(NamedTuple):
    """A site's fragments. Each has two reads in `offsets`; the second is empty for a single read."""

    codes: Array
    offsets: Array
    lead: Array
    share: float  # of all the site's fragments


def _reads_per_base(coverage: Array, reference: Genome, ploidies: Sequence[int]) -> float:
    """For each copy. The median ignores repeats and gaps, and stretches without reads are not sequenced at all."""
    starts = np.arange(len(coverage)) << BIN_BITS
    contigs = np.searchsorted(reference.offsets[:-1], starts, "right") - 1
    bases = np.clip(len(reference) - starts, 0, 1 << BIN_BITS) * np.array(ploidies)[contigs]
    width = int(np.ceil(READS_PER_STRETCH * len(coverage) / max(coverage.sum(), 1)))
    reads, exposure = (np.add.reduceat(values, np.arange(0, len(coverage), width)) for values in (coverage, bases))
    is_seen = (reads > 0) & (exposure > 0)
    return float(np.median(reads[is_seen] / exposure[is_seen])) if is_seen.any() else 0.0


def _length_distribution(histogram: Array) -> tuple[float, float]:
    lengths = np.arange(len(histogram))
    mean = np.average(lengths, weights=histogram)
    return float(mean), max(MIN_DEVIATION, float(np.sqrt(np.average((lengths - mean) ** 2, weights=histogram))))


class Evidence:
    def __init__(self, folders: Sequence[ArrayFolder], site_count: int) -> None:
        self._folders = folders
        tables = [folder.array("evidence") for folder in folders]
        self._rows = concatenate(tables, EVIDENCE)
        self._folder_of = np.repeat(np.arange(len(folders), dtype=np.int32), [len(table) for table in tables])
        self._starts = concatenate([fragment_offsets(table)[:-1] for table in tables], np.int64)
        # Sorted by a hash of the bases, so that neither the order of the reads nor their split into files matters.
        self._order = np.argsort(self._rows["site"].astype(np.int64) << 32 | self._rows["key"])
        self._site_start = group_offsets(self._rows["site"], site_count)
        self._maps, self._bases = [], []
        for folder, table in zip(folders, tables, strict=True):
            with folder.verified_path("fragments").open("rb") as stream:
                self._maps.append(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
            self._bases.append(
                np.frombuffer(self._maps[-1], np.uint8)[len(self._maps[-1]) - fragment_offsets(table)[-1] :]
            )

    def total(self, name: str) -> int:
        return sum(folder.facts[name] for folder in self._folders)

    def summed(self, name: str) -> Array:
        total = self._folders[0].array(name).copy()
        for folder in self._folders[1:]:
            total += folder.array(name)
        return total

    def library(self, reference: Genome, ploidies: Sequence[int]) -> Library:
        """`ploidies` has one entry for each contig."""
        mapped, span, histogram = self.total("mapped"), self.total("span"), self.summed("fragment_lengths")
        read_length = span / mapped if mapped else 1.0
        mean, deviation = _length_distribution(histogram) if histogram.any() else (read_length, MIN_DEVIATION)
        mates = 1 / (1 - self.total("paired_reads") / max(self.total("reads"), 1) / 2)
        rate = _reads_per_base(self.summed("coverage"), reference, ploidies) / mates
        return Library(rate, mean, deviation, read_length, mates, 1 - self.total("matches") / span if span else 0.0)

    def fragments(self, site: int, library: Library) -> Fragments:
        chosen = self._order[self._site_start[site] : self._site_start[site + 1]]
        share = min(1.0, MAX_USEFUL_DEPTH / max(library.depth(1), 1e-9), MAX_SITE_FRAGMENTS / max(len(chosen), 1))
        chosen = chosen[self._rows["key"][chosen] < share * 2**32][: 2 * MAX_SITE_FRAGMENTS]
        rows = self._rows[chosen]
        offsets = offsets_of(np.stack([rows["first"], rows["second"]], axis=1).ravel())
        codes, lengths = np.empty(offsets[-1], np.uint8), np.diff(offsets[::2])
        for number, bases in enumerate(self._bases):
            here = self._folder_of[chosen] == number
            target = slice(None) if here.all() else ranges(offsets[:-1:2][here], lengths[here])
            codes[target] = bases[ranges(self._starts[chosen][here], lengths[here])]
            if site % _RELEASE_EVERY == 0:
                self._maps[number].madvise(mmap.MADV_DONTNEED)  # keeps memory level however many reads there are
        return Fragments(codes, offsets, rows["lead"].astype(np.int64), share)
