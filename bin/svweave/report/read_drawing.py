"""Each allele of a record as a bar, with the fragments that support it piled below."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from svweave.genotype.reads.pileup import Pileup, PlacedFragment
from svweave.report.drawing import COLOURS, line, text

MAX_ROWS, _ROW, _HEAD, _FLANK = 40, 6, 46, 300
_READ, _DISCORDANT, _FLANKS, _ALLELE = "#8a97a3", COLOURS[1], "#333333", COLOURS[0]
KEY = (
    "Grey: a fragment's reads. Orange: it fits the allele only in part. Dotted: a junction. Hollow: sequence left out."
)


class DrawnPileup(NamedTuple):
    title: str
    pileup: Pileup


def _rows(fragments: Sequence[PlacedFragment]) -> list[list[PlacedFragment]]:
    """An even share, where there are more than fit."""
    rows: list[list[PlacedFragment]] = []
    for fragment in fragments:
        if not (row := next((each for each in rows if each[-1].end + 20 < fragment.start), None)):
            rows.append(row := [])
        row.append(fragment)
    return rows[:: -(-len(rows) // MAX_ROWS) or 1]


def _extent(pileup: Pileup) -> tuple[int, int]:
    start = min([pileup.core[0] - _FLANK, *(each.start for each in pileup.fragments)])
    return start, max([pileup.core[1] + _FLANK, *(each.end for each in pileup.fragments)])


def _panel(drawn: DrawnPileup, left: float, scale: float, top: float) -> Iterator[str]:
    pileup, rows = drawn.pileup, _rows(drawn.pileup.fragments)
    start, end = _extent(pileup)

    def bar(first: int, last: int, y: float, colour: str, width: float) -> str:
        return line(left + scale * (first - start), y, left + scale * (last - start), y, colour, width)

    hidden = len(pileup.fragments) - sum(map(len, rows))
    yield text(left, top + 8, drawn.title + f" · {hidden} not drawn" * bool(hidden), style='font-weight="bold"')
    yield bar(start, end, top + 26, _FLANKS, 7)
    yield bar(*pileup.core, top + 26, _ALLELE, 11)
    yield from (
        bar(max(low, start), min(high, end), top + 26, "white", 5)
        for low, high in pileup.unknown
        if low < end and high > start
    )
    for number, row in enumerate(rows):
        for first, last, one, other, is_discordant in row:
            y, colour = top + _HEAD - 6 + _ROW * number, _DISCORDANT if is_discordant else _READ
            reads = bar(first, min(first + one, last), y, colour, 4), bar(max(last - other, first), last, y, colour, 4)
            yield f'<g class="fragment">{bar(first, last, y, colour, 0.7)}{"".join(reads)}</g>'
    for x in (left + scale * (each - start) for each in {*pileup.junctions, *pileup.core} if start <= each <= end):
        height = _HEAD - 20 + _ROW * len(rows)
        yield f'<path d="M{x:.1f},{top + 18} v{height}" stroke="{_FLANKS}" stroke-dasharray="2 3"/>'


def draw_pileups(pileups: Sequence[DrawnPileup], left: float, right: float, top: float) -> tuple[list[str], float]:
    """All to one scale. Returns the parts and their bottom."""
    scale, parts = (
        (right - left) / max(end - start for start, end in (_extent(each.pileup) for each in pileups)),
        list[str](),
    )
    for drawn in pileups:
        parts += _panel(drawn, left, scale, top)
        top += _HEAD + _ROW * len(_rows(drawn.pileup.fragments)) + 10
    parts += [
        line(left, top, left + 100 * scale, top),
        text(left + 100 * scale + 6, top, f"100 bp. {KEY}", style='font-size="11"'),
    ]
    return parts, top + 20
