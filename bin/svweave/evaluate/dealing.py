"""Deal a sample's calls out to its haplotypes, whatever their phase, so that each gets the length that it truly has."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.evaluate.ties import joined_spans, meets
from svweave.evaluate.true_genome import Haplotype
from svweave.formats.alleles import MIN_SV, Edit, Kind

BEAM = 24


class CalledEdit(NamedTuple):
    edit: Edit
    copies: int


class _Deal(NamedTuple):
    """By copy."""

    edits: tuple[tuple[Edit, ...], ...]
    lacking: tuple[int | None, ...]  # the bases that it has yet to gain; None where its haplotype is not known
    penalty: int

    @property
    def cost(self) -> int:
        return self.penalty + sum(abs(each or 0) for each in self.lacking)


def change_of(edit: Edit) -> int:
    return len(edit.sequence) - (edit.end - edit.start)


def _with(deal: _Deal, edit: Edit, chosen: Sequence[int], differs: Sequence[bool]) -> _Deal:
    """An edit is left out where it overlaps a larger one. An SV belongs where the haplotype has one."""
    edits, lacking, penalty = list(deal.edits), list(deal.lacking), deal.penalty
    for copy in chosen:
        if any(edit.start < other.end and other.start < edit.end for other in edits[copy]):
            penalty += MIN_SV + abs(change_of(edit))
        elif (bases := lacking[copy]) is not None:
            edits[copy], lacking[copy] = (*edits[copy], edit), bases - change_of(edit)
            penalty += MIN_SV * (edit.kind != Kind.SMALL and not differs[copy])
    return _Deal(tuple(edits), tuple(lacking), penalty)


def true_change(haplotype: Haplotype, span: Array) -> int | None:
    """Over a span of the reference, as far as a block reaches from its middle."""
    middle = int(span.mean())
    if not (block := haplotype.block_with(middle, middle)):
        return None
    span = span.clip(block.start, block.end)
    return int(np.ptp(block.on_haplotype(span)) - np.ptp(span))


def _best_deal(calls: list[CalledEdit], span: Array, copies: Sequence[Haplotype]) -> _Deal:
    deals = [_Deal(((),) * len(copies), tuple(true_change(each, span) for each in copies), 0)]
    for edit, count in sorted(calls, key=lambda call: -max(call.edit.end - call.edit.start, len(call.edit.sequence))):
        differs = [bool(meets(np.array([edit[:2]]), each.places)[0]) for each in copies]
        choices = list(combinations(range(len(copies)), count))
        deals = sorted(
            (_with(deal, edit, each, differs) for deal in deals for each in choices), key=lambda one: one.cost
        )
        del deals[BEAM:]
    return deals[0]


def _clusters(calls: Sequence[CalledEdit], loci: Array) -> Iterator[tuple[list[CalledEdit], Array]]:
    """Short indels count only beside an SV, where they can add up to part of it."""
    svs = np.array([call.edit[:2] for call in calls if call.edit.kind != Kind.SMALL], np.int64).reshape(-1, 2)
    spans, members = joined_spans(np.vstack([loci, svs])), dict[int, list[CalledEdit]]()
    starts = np.array([call.edit.start for call in calls], np.int64)
    for call, number in zip(calls, (np.searchsorted(spans[:, 0], starts, "right") - 1).tolist(), strict=True):
        if number >= 0 and call.edit.start <= spans[number, 1]:
            members.setdefault(number, []).append(call)
    return ((own, spans[number]) for number, own in members.items())


def dealt(calls: Sequence[CalledEdit], copies: Sequence[Haplotype], loci: Array) -> list[list[Edit]]:
    """Each copy's edits, sorted."""
    found: list[list[Edit]] = [[] for _ in copies]
    for own, span in _clusters(calls, loci):
        for edits, new in zip(found, _best_deal(own, span, copies).edits, strict=True):
            edits += new
    return list(map(sorted, found))
