"""A sample's own graph: the reference with the SVs that it was called to carry.

Alleles that take the reference's place on every copy are written into the sequence, so the reference
allele is gone; the others become branches of that sequence.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.dna import reverse_complement
from svweave.formats.alleles import SV_KINDS, Edit, Kind, trimmed_edit
from svweave.formats.fasta import Genome
from svweave.formats.vcf.carried import Carried, distinct_alleles
from svweave.graph.variants import Variants, make_variants


class _Allele(NamedTuple):
    edit: Edit  # positions are on the contig
    is_fixed: bool


class _Personal(NamedTuple):
    """A contig of the sample."""

    sequence: bytes
    branches: list[Edit]
    fixed: list[Edit]  # written in first; on the reference's contig
    reversals: list[Edit]  # written in next; on this sequence


def _is_reversal(contig: bytes, edit: Edit) -> bool:
    return edit.kind == Kind.INV and reverse_complement(edit.sequence) == contig[edit.start : edit.end]


def _disjoint(edits: list[Edit]) -> tuple[list[Edit], list[Edit]]:
    """Sorted edits that do not overlap, and the rest."""
    kept: list[Edit] = []
    rest: list[Edit] = []
    for edit in sorted(edits):
        (rest if kept and (edit.start < kept[-1].end or edit[:2] == kept[-1][:2]) else kept).append(edit)
    return kept, rest


def _rewrite(contig: bytes, fixed: list[Edit], others: list[Edit], turns: bool) -> tuple[bytes, list[Edit | None]]:
    """Apply `fixed`, and say where each of `others` then lies; None if the sequence that it needs is gone.

    With `turns`, the fixed edits are reversals, and what lies inside them is turned with them.
    """
    starts, ends = [edit.start for edit in fixed], [edit.end for edit in fixed]
    shifts = offsets_of(len(edit.sequence) - (edit.end - edit.start) for edit in fixed).tolist()
    pieces = [contig[end : edit.start] + edit.sequence for end, edit in zip([0, *ends], fixed, strict=False)]
    rewritten = b"".join([*pieces, contig[max(ends, default=0) :]])
    moved: list[Edit | None] = []
    for edit in others:
        first = bisect_right(ends, edit.start)
        last = max(first, bisect_left(starts, edit.end))
        touched = fixed[first:last]
        if turns and touched and touched[0].start <= edit.start and edit.end <= touched[0].end:
            axis = touched[0].start + touched[0].end
            moved.append(Edit(axis - edit.end, axis - edit.start, reverse_complement(edit.sequence), edit.kind))
        elif touched and _is_reversal(contig, edit):
            start, end = edit.start + shifts[first], edit.end + shifts[last]
            moved.append(Edit(start, end, reverse_complement(rewritten[start:end]), Kind.INV) if start < end else None)
        else:
            # Widened to take in the fixed edits that it overlaps, so that it spells what it did before.
            start, end = min([edit.start, *starts[first:last]]), max([edit.end, *ends[first:last]])
            sequence = contig[start : edit.start] + edit.sequence + contig[edit.end : end]
            start, end = start + shifts[first], end + shifts[last]
            widened = (
                trimmed_edit(start, rewritten[start:end], sequence) if touched else edit._replace(start=start, end=end)
            )
            moved.append(None if widened.kind == Kind.NO_CHANGE else widened)
    return rewritten, moved


def _personalise(contig: bytes, alleles: list[_Allele]) -> _Personal:
    """A fixed allele that overlaps another stays a branch."""
    reversals = [allele.edit for allele in alleles if allele.is_fixed and _is_reversal(contig, allele.edit)]
    fixed, overlapping = _disjoint(
        [allele.edit for allele in alleles if allele.is_fixed and allele.edit not in reversals]
    )
    branches = [allele.edit for allele in alleles if not allele.is_fixed] + overlapping
    contig, moved = _rewrite(contig, fixed, reversals + branches, turns=False)
    turned, overlapping = _disjoint([edit for edit in moved[: len(reversals)] if edit])
    contig, moved = _rewrite(
        contig, turned, [edit for edit in moved[len(reversals) :] if edit] + overlapping, turns=True
    )
    return _Personal(contig, sorted(edit for edit in moved if edit), fixed, turned)


def _personal_contigs(reference: Genome, carried: Iterable[Carried]) -> list[_Personal]:
    """Calls that fail a filter, and alleles that are not SVs, are left out."""
    alleles: dict[int, list[_Allele]] = {}
    passing = [call for call in carried if call.record.passes]
    calls = distinct_alleles(reference, (call for call in passing if call.edit.kind in SV_KINDS))
    # The reference allele stays where some copy has it, or has only small differences from it.
    keeps_reference = {call.record.line for call in calls if call.has_reference}
    keeps_reference |= {call.record.line for call in passing if call.edit.kind not in SV_KINDS}
    fixed: dict[int, Edit] = {}  # by line
    for call in calls:
        contig, edit, line = call.contig, call.edit, call.record.line
        is_fixed = line not in keeps_reference and line not in fixed
        if is_fixed:
            fixed[line] = edit
        elif line in fixed:
            # The second of two ALTs branches off the first, and has to undo it even where they do not overlap.
            start, end = min(edit.start, fixed[line].start - 1), max(edit.end, fixed[line].end + 1)
            start, end = max(start, reference.bounds(contig)[0]), min(end, reference.bounds(contig)[1])
            edit = Edit(
                start,
                end,
                reference.spell(start, edit.start) + edit.sequence + reference.spell(edit.end, end),
                Kind.COMPLEX,
            )
        first = reference.bounds(contig)[0]
        alleles.setdefault(contig, []).append(
            _Allele(edit._replace(start=edit.start - first, end=edit.end - first), is_fixed)
        )
    return [_personalise(sequence, alleles.get(number, [])) for number, (_, sequence) in enumerate(reference.contigs())]


class Liftover:
    """From global positions on a sample graph's own sequence back to the reference's."""

    def __init__(self, reference: Genome, carried: Iterable[Carried]) -> None:
        self.length = 0
        self._reversals: list[tuple[int, int]] = []
        knots = []
        for number, contig in enumerate(_personal_contigs(reference, carried)):
            (first, last), shift = reference.bounds(number), self.length
            knots.append((shift, first))
            for edit in contig.fixed:
                knots.append((edit.start + shift, first + edit.start))
                shift += len(edit.sequence) - (edit.end - edit.start)
                knots.append((edit.end + shift, first + edit.end))
            self._reversals += [(self.length + edit.start, self.length + edit.end) for edit in contig.reversals]
            self.length += len(contig.sequence)
        self._own, self._on_reference = np.array([*knots, (self.length, last - 1)]).T

    def to_reference(self, positions: Array) -> Array:
        """Inserted sequence lies where it was inserted."""
        for start, end in self._reversals:
            positions = np.where((start <= positions) & (positions < end), start + end - 1 - positions, positions)
        return np.interp(positions, self._own, self._on_reference).astype(np.int64)


def personal_variants(reference: Genome, carried: Iterable[Carried]) -> tuple[Genome, Variants]:
    """What a sample graph is built of: the reference with the alleles that every copy has, and the other alleles."""
    named = zip(reference.names, _personal_contigs(reference, carried), strict=True)
    contigs = [(label, contig) for label, contig in named if contig.sequence]
    personal = Genome.of((label, contig.sequence) for label, contig in contigs)
    numbers, edits = [], []
    for number, (_, contig) in enumerate(contigs):
        first, branches = personal.bounds(number)[0], contig.branches
        numbers += [number] * len(branches)
        edits += [[edit._replace(start=edit.start + first, end=edit.end + first)] for edit in branches]
    variants = make_variants(numbers, edits, [b""] * len(edits), np.zeros((len(edits), 0), np.int16))
    return personal, variants
