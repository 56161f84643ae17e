"""Hand each fragment to the sites that it bears on, with how well it would fit anywhere else."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.graph.sites import Windows
from svweave.jit import inline, routine, wide
from svweave.mapping.align.extend import MAX_ALIGNMENTS, NO_LIMIT, Read
from svweave.mapping.align.pairing import NOT_PAIRED, Choice, FragmentModel, outer_end, pair_penalty, unmapped_penalty
from svweave.mapping.align.scoring import MISMATCH, UNPAIRED
from svweave.mapping.index.projection import project
from svweave.mapping.index.seeds import first_at_least
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import Text

NO_NEGATIVE_INDICES = True
# `lead`: how much lower the fragment's penalty is at the site than anywhere else.
# `exact_lead` is the same for the site's exact windows. Either is ELSEWHERE if the fragment is not at those.
RECRUIT = np.dtype([("site", "i4"), ("fragment", "i4"), ("lead", "i4"), ("exact_lead", "i4")])
ELSEWHERE = -(1 << 15)
MAX_SITES_PER_FRAGMENT = 8
# A fragment goes to every placement this close to its best, unless there are so many that it says nothing.
NEAR_BEST = 2 * MISMATCH
MAX_PLACEMENTS = 6
# Allows for small variants between an alignment and its projection on the reference.
WINDOW_MARGIN = 30
_SPAN = np.dtype([("penalty", "i8"), ("low", "i8"), ("high", "i8"), ("mate", "i8")])
_BOTH = 2


class RecruitScratch(NamedTuple):
    spans: Array  # the stretch of reference under each placement of the pair, or of one mate
    recruits: Array


def make_recruit_scratch() -> RecruitScratch:
    return RecruitScratch(
        np.zeros(MAX_ALIGNMENTS * (MAX_ALIGNMENTS + 2), _SPAN), np.zeros(MAX_SITES_PER_FRAGMENT, RECRUIT)
    )


@inline
def _extent(text: Text, places: Array, read: Read, number: int) -> tuple[int, int]:
    """Clipped bases count on both sides: they may be what crosses a breakpoint."""
    alignment = read.alignments[number]
    handle, position = outer_end(read, number)
    first = project(text, places, handle, position)
    last = project(
        text, places, read.steps[number, alignment.step_count - 1], read.positions[number, alignment.end - 1]
    )
    clipped = max(alignment.start, read.state[0].length - alignment.end)
    return min(first, last) - clipped - WINDOW_MARGIN, max(first, last) + clipped + WINDOW_MARGIN


@inline
def _face_away(reads: tuple[Read, Read], one: int, other: int, first: Row, second: Row) -> bool:
    is_reversed = reads[0].steps[one, 0] & 1
    if is_reversed == reads[1].steps[other, 0] & 1:
        return False
    return (second.low - first.low if is_reversed else first.low - second.low) > WINDOW_MARGIN


@routine
def _list_spans(
    text: Text, places: Array, model: FragmentModel, reads: tuple[Read, Read], mates: int, lengths: Array, spans: Array
) -> int:
    """First each mate's own alignments, then the pairs."""
    count, first_count = 0, reads[0].state[0].count
    for mate in range(mates):
        read = reads[mate]
        for number in range(read.state[0].count):
            span = spans[count]
            span.low, span.high = _extent(text, places, read, number)
            span.penalty, span.mate, count = read.alignments[number].penalty, mate, count + 1
    for one in range(first_count if mates == 2 else 0):
        for other in range(reads[1].state[0].count):
            if lengths[one, other] != NOT_PAIRED:
                span, left, right = spans[count], spans[one], spans[first_count + other]
                span.low, span.high = min(left.low, right.low), max(left.high, right.high)
                if _face_away(reads, one, other, left, right):
                    # The pair lies across a duplication's junction, whose ends are beyond both mates.
                    span.low, span.high = span.low - lengths[one, other], span.high + lengths[one, other]
                span.penalty, span.mate, count = pair_penalty(model, reads, lengths, one, other), _BOTH, count + 1
    return count


@inline
def _unpaired_reach(model: FragmentModel, mates: int, span: Row) -> int:
    """A mate on its own may have its partner in an allele that the graph lacks, a fragment's length away."""
    return int(model.mean) if mates == 2 and span.mate != _BOTH else 0


@inline
def _fragment_penalty(reads: tuple[Read, Read], mates: int, span: Row) -> int:
    if mates == 2 and span.mate != _BOTH:
        return span.penalty + unmapped_penalty(reads[1 - span.mate]) + UNPAIRED
    return span.penalty


@routine
def _lead(start: int, end: int, model: FragmentModel, reads: tuple[Read, Read], mates: int, spans: Array) -> int:
    """The best placement away from the window, minus the best at it.

    Places that were not tried do not count: where all that were lie here, the others are more copies of a local repeat.
    """
    first, second = reads[0].state[0].length, reads[1].state[0].length
    here, paired = NO_LIMIT, NO_LIMIT
    for number in range(len(spans)):
        span = spans[number]
        reach = _unpaired_reach(model, mates, span)
        if span.high + reach >= start and span.low - reach <= end:
            here = min(here, _fragment_penalty(reads, mates, span))
        elif span.mate == 0:
            first = min(first, span.penalty)
        elif span.mate == 1:
            second = min(second, span.penalty)
        else:
            paired = min(paired, span.penalty)
    return min(paired, first + second + UNPAIRED if mates == 2 else first) - here


@routine
def lead_of(
    text: Text,
    places: Array,
    model: FragmentModel,
    reads: tuple[Read, Read],
    mates: int,
    lengths: Array,
    scratch: RecruitScratch,
    window: tuple[int, int],
) -> int:
    """The lead that the fragment would have at a site with this window."""
    spans = scratch.spans[: _list_spans(text, places, model, reads, mates, lengths, scratch.spans)]
    return _lead(window[0], window[1], model, reads, mates, spans)


@routine
def _recruit_at(
    windows: Windows,
    model: FragmentModel,
    reads: tuple[Read, Read],
    mates: int,
    choice: Choice,
    spans: Array,
    recruits: Array,
) -> int:
    count = placements = 0
    for number in range(len(spans)):
        span = spans[number]
        if _fragment_penalty(reads, mates, span) > choice.penalty + NEAR_BEST:
            continue
        reach = _unpaired_reach(model, mates, span)
        window = first_at_least(windows.furthest_end, wide(0), len(windows.start), span.low - reach)
        is_away = True
        while window < len(windows.start) and windows.start[window] <= span.high + reach:
            if windows.end[window] >= span.low - reach:
                is_new = True
                for earlier in range(count):
                    is_new &= recruits[earlier].site != windows.site[window]
                if is_new and count < MAX_SITES_PER_FRAGMENT:
                    recruits[count].site = windows.site[window]
                    recruits[count].lead = _lead(windows.start[window], windows.end[window], model, reads, mates, spans)
                    count += 1
                is_away &= is_new
            window += 1
        placements += is_away and (mates == 1 or span.mate == _BOTH)
    return count if placements <= MAX_PLACEMENTS else 0


@routine
def recruit(
    target: Target,
    model: FragmentModel,
    reads: tuple[Read, Read],
    mates: int,
    choice: Choice,
    lengths: Array,
    scratch: RecruitScratch,
    recruits: Array,
) -> int:
    """Write the fragment's sites into `recruits`, and return how many there are.

    A site's exact windows get just the fragments that they would if its symbolic alleles were spelled out.
    """
    spans = scratch.spans[: _list_spans(target.text, target.places, model, reads, mates, lengths, scratch.spans)]
    count = _recruit_at(target.windows, model, reads, mates, choice, spans, recruits)
    has_exact = len(target.exact_windows.start) > 0
    for number in range(count):
        recruits[number].exact_lead = ELSEWHERE if has_exact else recruits[number].lead
    if has_exact:
        for exact in range(_recruit_at(target.exact_windows, model, reads, mates, choice, spans, scratch.recruits)):
            number, site = 0, scratch.recruits[exact].site
            while number < count and recruits[number].site != site:
                number += 1
            if number == count:
                recruits[number].site, recruits[number].lead = site, ELSEWHERE
                count += 1
            recruits[number].exact_lead = scratch.recruits[exact].lead
    return count
