"""A duplicated locus's depth, against the copies that its call implies."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from svweave.report.drawing import COLOURS, line, text

HEIGHT = 230
_PLOT_HEIGHT = 150


class DrawnSegment(NamedTuple):
    position: int
    depth: float  # in copies
    copies: int


def depth_plot(segments: Sequence[DrawnSegment], nearest: str, left: float, right: float, top: float) -> list[str]:
    """To scale. Sequence that the locus has several times is drawn where it has it first."""
    first, last = (bound(each.position for each in segments) for bound in (min, max))
    most, bottom = math.ceil(max(1, *(max(each.depth, each.copies) for each in segments))), top + 45 + _PLOT_HEIGHT

    def height(copies: float) -> float:
        return bottom - _PLOT_HEIGHT * copies / most

    title = "Depth in copies (dots) and the called haplotypes' copies (bars)"
    parts = [text(left, top + 20, title + f" · nearest in the panel: {nearest}" * bool(nearest))]
    for copies in range(0, most + 1, 1 + most // 9):
        parts += [
            line(left, height(copies), right, height(copies), "#dddddd"),
            text(left - 12, height(copies), str(copies), "end"),
        ]
    for position, depth, copies in segments:
        x = left + (right - left) * (position - first) / max(last - first, 1)
        parts.append(line(x - 5, height(copies), x + 5, height(copies), COLOURS[0], 3))
        parts.append(f'<circle cx="{x:.1f}" cy="{height(depth):.1f}" r="2.5" fill="{COLOURS[1]}"/>')
    return [*parts, text(left, bottom + 16, f"{first:,}"), text(right, bottom + 16, f"{last:,}", "end")]
