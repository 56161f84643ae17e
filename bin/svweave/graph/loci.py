"""Loci: duplicated stretches whose records are genotyped together, from the counts of k-mers that a graph stores."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bed import Regions

# A segment is a stretch whose k-mers every haplotype has equally often. `position` is global, and for new sequence
# that of its allele. `copies` are the reference's within the locus; `background` are those elsewhere, one of which lies
# at `background_position`. An aligner would put its reads on the reference only if it `is_pulled`. The k-mers of
# one that `is_specific` are those in which a copy differs from its paralogs, and gene conversion can move them.
SEGMENT = np.dtype(
    [
        ("position", "i8"),
        ("bases", "i4"),
        ("copies", "i2"),
        ("background", "i2"),
        ("background_position", "i8"),
        ("is_pulled", "?"),
        ("is_specific", "?"),
    ]
)
# A marker is one k-mer that tells haplotypes apart where their segments do not.
MARKER = np.dtype([("gc_bin", "u1"), ("is_pulled", "?")])
# A state is a haplotype whose markers are known: a column of the panel, the reference after those, or as ~ALT the
# reference with that allele. `count` haplotypes of the panel are the same over the locus.
STATE = np.dtype([("haplotype", "i8"), ("count", "i4")])


class Loci(NamedTuple):
    """Arrays that end in `_start` say where each locus begins in the array that follows them."""

    start: Array
    end: Array
    record_start: Array
    records: Array
    segment_start: Array  # after the last locus come the controls: segments of unique sequence, all over the genome
    segments: Array
    gain_start: Array
    gains: Array  # allele × segment: the copies that it adds or takes
    state_start: Array
    states: Array
    marker_start: Array
    markers: Array
    pattern_start: Array
    patterns: Array  # marker × state: how often it has the k-mer
    kmer_start: Array  # by segment
    kmers: Array  # the segments', and then the markers'
    gc_bins: Array  # of the segments' k-mers
    # Where the reference has any of the k-mers
    region_start: Array
    region_end: Array

    @property
    def regions(self) -> Regions:
        return Regions(self.region_start, self.region_end)

    def part(self, name: str, locus: int) -> slice:
        starts = getattr(self, f"{name}_start")
        return slice(starts[locus], starts[locus + 1])


def load_loci(folder: ArrayFolder) -> Loci | None:
    """None for a graph that has none, as no graph before format 3 does."""
    return folder.group("loci", Loci) if "loci.start" in folder.checksums else None
