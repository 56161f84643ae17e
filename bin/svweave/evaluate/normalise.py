"""Calls and truths as plain, left-aligned insertions, deletions and inversions."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from svweave.construct.align.pairwise import align_assemblies
from svweave.construct.catalog import strain_svs
from svweave.construct.detectors import Comparison
from svweave.formats.alleles import MIN_SV, Edit, Kind, is_inversion, left_aligned
from svweave.formats.fasta import Genome
from svweave.formats.vcf.carried import Carried, distinct_alleles
from svweave.parallel import ordered_map

# An SV just over 50 bases may be matched by pieces just under.
MIN_MATCHED = 20
MIN_INVERSION = 10
# An allele that both removes and adds more than this is realigned, between these flanks, to find the SVs inside it.
MAX_PLAIN_REPLACEMENT = 10
FLANK = 10_000
# Heterozygous pieces closer than this are one variant; two that overlap this much are one homozygous variant.
JOIN_DISTANCE = 20
HOMOZYGOUS_OVERLAP = 0.8
TRUTH_DETECTORS = ("gaps", "split")
NO_QUALITY = -1.0


class Sv(NamedTuple):
    contig: int
    start: int
    end: int
    kind: Kind
    sequence: bytes  # of an insertion
    share: Fraction  # of the sample's copies
    quality: float
    genotype_quality: float = NO_QUALITY

    @property
    def is_homozygous(self) -> bool:
        return self.share == 1

    @property
    def size(self) -> int:
        return len(self.sequence) if self.kind == Kind.INS else self.end - self.start


def _split(reference: Genome, bounds: tuple[int, int], edit: Edit, distance: float) -> list[Edit]:
    start, end = max(bounds[0], edit.start - FLANK), min(bounds[1], edit.end + FLANK)
    target = Genome.of([("window", reference.spell(start, end))])
    query = Genome.of([("allele", reference.spell(start, edit.start) + edit.sequence + reference.spell(edit.end, end))])
    entries = strain_svs(
        Comparison(target, query, align_assemblies(query, target, distance, 1).primary), TRUTH_DETECTORS
    )
    return [each.edit._replace(start=each.edit.start + start, end=each.edit.end + start) for each in entries]


def plain_svs(reference: Genome, contig: int, edit: Edit, share: Fraction, quality: float) -> Iterator[Sv]:
    """A replacement counts as the deletion and the insertion that it is."""
    old = reference.spell(edit.start, edit.end)
    if edit.kind == Kind.INV or (
        min(len(old), len(edit.sequence)) > MIN_INVERSION and is_inversion(old, edit.sequence)
    ):
        yield Sv(contig, edit.start, edit.end, Kind.INV, b"", share, quality)
        return
    for part in (Edit(edit.start, edit.end, b"", Kind.DEL), Edit(edit.start, edit.start, edit.sequence, Kind.INS)):
        if abs(part.size) >= MIN_MATCHED:
            moved = left_aligned(reference, contig, part)
            yield Sv(contig, moved.start, moved.end, moved.kind, moved.sequence, share, quality)


def _lengths(edit: Edit) -> tuple[int, int]:
    return edit.end - edit.start, len(edit.sequence)


class Speller:
    """Spells the alleles of a truth and of calls in one way, so that equal alleles match."""

    def __init__(self, reference: Genome, distance: float) -> None:
        """`distance` of the sample from the reference picks the scores for realigning alleles."""
        self.reference, self._distance = reference, distance

    def _parts(self, contig: int, edit: Edit) -> list[Edit]:
        lengths = _lengths(edit)
        if edit.kind == Kind.INV or min(lengths) <= MAX_PLAIN_REPLACEMENT or max(lengths) < MIN_SV:
            return [edit]
        return _split(self.reference, self.reference.bounds(contig), edit, self._distance)

    def svs(self, contig: int, edit: Edit, share: Fraction, quality: float) -> list[Sv]:
        parts = self._parts(contig, edit)
        return [sv for part in parts for sv in plain_svs(self.reference, contig, part, share, quality)]

    def _called(self, call: Carried) -> list[Sv]:
        stated = NO_QUALITY if call.genotype_quality is None else call.genotype_quality
        return [
            sv._replace(genotype_quality=stated) for sv in self.svs(call.contig, call.edit, call.share, call.quality)
        ]

    def called_svs(self, calls: Iterable[Carried], threads: int = 1) -> list[Sv]:
        long_enough = (call for call in calls if max(_lengths(call.edit)) >= MIN_MATCHED)
        spelled = ordered_map(self._called, distinct_alleles(self.reference, long_enough), threads)
        return sorted(sv for own in spelled for sv in own)


def reciprocal_overlap(one: Sv, other: Sv) -> float:
    """For two insertions at one place, the ratio of their sizes."""
    if one.kind == Kind.INS:
        return min(one.size, other.size) / max(one.size, other.size) * (abs(one.start - other.start) <= JOIN_DISTANCE)
    return (min(one.end, other.end) - max(one.start, other.start)) / max(one.size, other.size)


def merge_heterozygotes(svs: list[Sv]) -> list[Sv]:
    """Join the pieces of a deletion or inversion, then add up the copies of near-identical heterozygotes."""
    merged = [sv for sv in svs if sv.is_homozygous]
    for kind in (Kind.INS, Kind.DEL, Kind.INV):
        waiting: list[Sv] = []
        for sv in (sv for sv in svs if sv.kind == kind and not sv.is_homozygous):
            piece = next(
                (
                    other
                    for other in waiting[::-1][:8]
                    if (other.contig, other.share) == (sv.contig, sv.share)
                    and 0 <= sv.start - other.end < JOIN_DISTANCE
                ),
                None,
            )
            if piece and (kind != Kind.INS or reciprocal_overlap(piece, sv) < HOMOZYGOUS_OVERLAP):
                end = piece.end if kind == Kind.INS else sv.end
                waiting[waiting.index(piece)] = piece._replace(
                    end=end, sequence=piece.sequence + sv.sequence, quality=min(piece.quality, sv.quality)
                )
            else:
                waiting.append(sv)
        single: list[Sv] = []
        for sv in waiting:
            same = next(
                (
                    other
                    for other in single[::-1][:8]
                    if other.contig == sv.contig and reciprocal_overlap(other, sv) >= HOMOZYGOUS_OVERLAP
                ),
                None,
            )
            if same:
                single.remove(same)
                both = same._replace(
                    share=min(same.share + sv.share, Fraction(1)), quality=min(same.quality, sv.quality)
                )
                (merged if both.is_homozygous else single).append(both)
            else:
                single.append(sv)
        merged += single
    return sorted(merged)
