"""Where two sample graphs differ in structure, and not only in the small variants inside their alleles.

Far from the reference, SNPs alone get reads clipped or lost, so a long allele would seem to mend their structure.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from os.path import commonprefix

import numpy as np

from svweave.arrays import Array
from svweave.construct.sample_graph import Liftover
from svweave.evaluate.matching import aligned_bases
from svweave.evaluate.normalise import Speller, Sv
from svweave.formats.alleles import SV_KINDS, Kind
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.formats.vcf.carried import Carried
from svweave.mapping.batch import MIN_UNEXPLAINED
from svweave.mapping.evidence.rows import BIN_BITS

# Two spellings of one insertion, even from two species, match in this share of their bases.
MIN_IDENTITY = 0.75
# A read is placed by its outer end, up to this far from the junction that it crosses.
READ_REACH = 150
# No sample graph has a COMPLEX allele, but it may hold the very SVs that the other graph called one by one.
_LONG_KINDS = (*SV_KINDS, Kind.COMPLEX)


def _is_same(one: Sv, other: Sv) -> bool:
    """As far as reads can tell."""
    if (one.contig, one.kind, one.is_homozygous) != (other.contig, other.kind, other.is_homozygous):
        return False
    if max(abs(one.start - other.start), abs(one.end - other.end)) >= MIN_UNEXPLAINED:
        return False
    if one.kind != Kind.INS:
        return True
    # Short indels add up along an insertion.
    is_as_long = abs(one.size - other.size) < MIN_UNEXPLAINED + one.size // 50
    return is_as_long and aligned_bases(*sorted((one.sequence, other.sequence))) >= MIN_IDENTITY * one.size


def _unmatched(svs: list[Sv], others: list[Sv]) -> Iterator[Sv]:
    starts = [other.start for other in others]
    for sv in svs:
        first, last = (bisect_left(starts, sv.start + side * MIN_UNEXPLAINED) for side in (-1, 1))
        if not any(_is_same(sv, other) for other in others[first:last]):
            yield sv


def _spans(reference: Genome, sv: Sv) -> list[tuple[int, int]]:
    if sv.kind == Kind.INV:
        return [(sv.start, sv.start), (sv.end, sv.end)]
    # A duplication was left-aligned, and its new junction may lie at the other end of the copy.
    repeated = commonprefix([sv.sequence, reference.spell(sv.start, sv.start + len(sv.sequence))])  # noqa: RUF071
    return [(sv.start, sv.end + len(repeated))]


def contested_regions(speller: Speller, calls: Iterable[Iterable[Carried]], threads: int = 1) -> Regions:
    """Around the SVs that only one of the two graphs called."""
    one, other = (
        speller.called_svs((call for call in own if call.record.passes and call.edit.kind in _LONG_KINDS), threads)
        for own in calls
    )
    spans = (
        span for sv in (*_unmatched(one, other), *_unmatched(other, one)) for span in _spans(speller.reference, sv)
    )
    return Regions.merged([(start - READ_REACH, end + READ_REACH) for start, end in spans])


def contested_bins(regions: Regions, liftover: Liftover) -> Array:
    """For each bin of a sample graph, the reference's bin where its contested region starts; or -1."""
    edges = liftover.to_reference(np.arange((liftover.length >> BIN_BITS) + 2) << BIN_BITS)
    start, end = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
    following = np.append(regions.start, 0)[np.searchsorted(regions.end, start, "right")]
    return np.where(regions.covered_share(start, end) > 0, np.maximum(following, 0) >> BIN_BITS, -1)
