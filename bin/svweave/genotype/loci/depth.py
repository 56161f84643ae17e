"""A sample's depth at each segment, in copies of the genome, and how far that can be trusted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, owners
from svweave.genotype.background.depth import Background
from svweave.genotype.background.gc import GC_BINS
from svweave.graph.depth_regions import CHUNK
from svweave.graph.loci import Loci

# A fragment holds about so many k-mers. A real library is taken to be twice as noisy as that implies, until it shows.
FRAGMENT_KMERS = 240
_USUAL_SEGMENTS = 4
# Log depth is a cubic in GC, in steps of a tenth from the mean. These are its coefficients' likely sizes.
_GC_DEVIATIONS = np.array([0.3, 0.1, 0.03])
_GC_REACH = 2.5


class Depth(NamedTuple):
    background: Background  # of the loci's k-mers
    copies: Array  # by segment
    variances: Array  # by segment: of one copy's depth


class Counted(NamedTuple):
    """A sample's counts of all the loci's k-mers."""

    loci: Loci
    counts: Array
    depth: Depth
    sees_new_sequence: bool
    ploidies_at: Callable[[Array], Array]


def profile_numbers(gains: Array, segments: Array) -> Array:
    """By segment; the same for those that every haplotype has equally often."""
    profiles = np.vstack([gains, segments["copies"], segments["background"], segments["is_specific"]]).T
    return np.unique(profiles, axis=0, return_inverse=True)[1].ravel()


def gains_at(loci: Loci, locus: int) -> Array:
    """Allele × segment."""
    return loci.gains[loci.part("gain", locus)].reshape(-1, len(loci.segments[loci.part("segment", locus)]))


def _learn_gc(groups: Array, bins: Array, counts: Array, worth: Array) -> Array:
    """From how counts differ within groups of one copy number, whatever that is. `worth` turns counts to fragments."""
    shape = (int(groups.max()) + 1, GC_BINS)
    seen, kmers = (
        np.bincount(groups * GC_BINS + bins, each, shape[0] * GC_BINS).reshape(shape)
        for each in (counts * worth, worth)
    )
    steps = np.clip((np.arange(GC_BINS) - bins.mean()) * 10 / GC_BINS, -_GC_REACH, _GC_REACH)
    basis, slopes, totals = steps[:, None] ** np.arange(1, 4), np.zeros(3), seen.sum(axis=1)
    for _ in range(6):
        shares = kmers * np.exp(basis @ slopes)
        shares /= shares.sum(axis=1, keepdims=True) + 1e-300
        means = shares @ basis
        gradient = seen.sum(axis=0) @ basis - totals @ means - slopes / _GC_DEVIATIONS**2
        curvature = (basis.T * (totals @ shares)) @ basis - (means.T * totals) @ means + np.diag(_GC_DEVIATIONS**-2)
        slopes += np.linalg.solve(curvature, gradient)
    return np.exp(basis @ slopes)


def _trimmed_mean(values: Array, weights: Array) -> float:
    middle = float(np.median(values))
    is_near = np.abs(values - middle) <= 4 * np.median(np.abs(values - middle)) + 0.3 * middle + 1
    return float(np.average(values[is_near], weights=weights[is_near]))


def learn_depth(loci: Loci, counts: Array, contigs: Array, ploidies_at: Callable[[Array], Array]) -> Depth:
    """`contigs` are the offsets of the reference's."""
    segments, segment_of, count = loci.segments, owners(loci.kmer_start), len(loci.start)
    sizes, controls, groups = np.diff(loci.kmer_start), loci.part("segment", count), np.zeros(len(segments), np.int64)
    for locus in range(count):
        own = loci.part("segment", locus)
        groups[own] = own.start + profile_numbers(gains_at(loci, locus), segments[own])
    groups[controls] = controls.start + np.searchsorted(contigs, segments["position"][controls])
    groups = np.unique(groups, return_inverse=True)[1]
    counts = counts[: len(segment_of)].astype(float)
    # A k-mer far above its neighbours has copies that the graph does not know.
    counts = np.minimum(counts, 2 * (np.bincount(segment_of, counts) / sizes)[segment_of] + 4)
    worth = (segments["bases"] / sizes / (2 * FRAGMENT_KMERS))[segment_of]
    gc_weights = _learn_gc(groups[segment_of], loci.gc_bins.astype(np.int64), counts, worth)
    depths = np.bincount(segment_of, counts) / np.bincount(segment_of, gc_weights[loci.gc_bins])

    ploidies, is_single = ploidies_at(segments["position"]), (segments["copies"] == 1) & (segments["background"] == 0)
    for locus in range(count):
        is_single[loci.part("segment", locus)] &= ~gains_at(loci, locus).any(axis=0)
    is_single &= (ploidies > 0) & ~segments["is_specific"]
    if not is_single.any() or not (
        per_copy := _trimmed_mean(depths[is_single] / ploidies[is_single], segments["bases"][is_single])
    ):
        return Depth(Background(0.0), depths, depths)
    copies, chunks, members = depths / per_copy, segments["bases"] / CHUNK, np.bincount(groups)[groups]
    levels = (np.bincount(groups, copies * chunks) / np.bincount(groups, chunks))[groups]
    is_telling = (members > 1) & (levels > 0.5) & segments["is_pulled"] & ~segments["is_specific"]
    squares = ((copies - levels) ** 2 * chunks * members)[is_telling] / (levels * (members - 1))[is_telling]
    least = FRAGMENT_KMERS / CHUNK / per_copy
    # Those beyond three deviations are SVs; the median square is 0.45 of the variance.
    squares = np.minimum(squares, 9 * max(least, float(np.median(squares)) / 0.45 if len(squares) else 0))
    variance = (squares.sum() + _USUAL_SEGMENTS * 2 * least) / (len(squares) + _USUAL_SEGMENTS)
    return Depth(Background(per_copy, gc_weights), copies, max(variance, least / 2) / chunks)
