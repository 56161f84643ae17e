"""One site as a small graph: the reference along the middle, and a branch for each allele."""

from collections.abc import Sequence
from typing import NamedTuple

from svweave.formats.alleles import Edit, Kind
from svweave.report.drawing import COLOURS, line, svg, text

_WIDTH, _MARGIN, _LANE, _TOP = 900, 70, 46, 96


class DrawnAllele(NamedTuple):
    name: str
    edit: Edit  # positions are on the contig
    support: int | None
    reference_support: int | None
    copies: int | None


def _label(allele: DrawnAllele) -> str:
    kind, size = allele.edit.kind, abs(allele.edit.size)
    words = [
        f"{allele.name}: {kind.name} {size:,} bp"
        if kind in (Kind.INS, Kind.DEL, Kind.INV, Kind.DUP)
        else f"{allele.name}: near the reference's length"
    ]
    if allele.support is not None:
        words.append(f"{allele.support} fragments for it, {allele.reference_support} for the reference")
    if allele.copies is not None:
        words.append({0: "not called", 1: "1 copy"}.get(allele.copies, f"{allele.copies} copies"))
    return " · ".join(words)


def draw_site(title: str, alleles: Sequence[DrawnAllele]) -> str:
    """Breakpoints are evenly spaced, not to scale.

    A branch is thicker the more fragments support it, and blue if called.
    """
    points = sorted({point for allele in alleles for point in allele.edit[:2]})
    step = (_WIDTH - 2 * _MARGIN) / (len(points) + 1)
    across = {point: _MARGIN + step * (number + 1) for number, point in enumerate(points)}
    most = max(1, *(allele.support or 0 for allele in alleles))
    parts = [
        '<rect width="100%" height="100%" fill="white"/>',
        text(_MARGIN, 20, title, style='font-weight="bold" font-size="15"'),
    ]
    labels = []
    for number, allele in enumerate(alleles):
        left, right, y = across[allele.edit.start], across[allele.edit.end], _TOP + _LANE * (number + 1)
        colour, width = COLOURS[0] if allele.copies else "#aaaaaa", 1.5 + 6 * (allele.support or 0) / most
        bulge = 22 if left == right else 0
        curve = (
            f"M{left:.0f},{_TOP} C{left - bulge:.0f},{y} {left - bulge:.0f},{y} {(left + right) / 2:.0f},{y} "
            f"C{right + bulge:.0f},{y} {right + bulge:.0f},{y} {right:.0f},{_TOP}"
        )
        dashes = "" if allele.edit.sequence else 'stroke-dasharray="7 5"'
        parts.append(f'<path d="{curve}" fill="none" stroke="{colour}" stroke-width="{width:.1f}" {dashes}/>')
        if allele.edit.sequence:
            parts.append(
                f'<rect x="{(left + right) / 2 - 14:.0f}" y="{y - 6}" width="28" height="12" rx="3" fill="{colour}"/>'
            )
        middle = min(max((left + right) / 2, _WIDTH / 3), 2 * _WIDTH / 3)
        labels.append(
            text(middle, y + 17, _label(allele), "middle", 'stroke="white" stroke-width="4" paint-order="stroke"')
        )
    parts += [line(_MARGIN, _TOP, _WIDTH - _MARGIN, _TOP, "#333333", 7), text(_MARGIN, _TOP - 16, "reference")]
    for number, (point, x) in enumerate(across.items()):
        parts += [
            f'<circle cx="{x:.0f}" cy="{_TOP}" r="5" fill="white" stroke="#333333"/>',
            text(x, _TOP - 16 - 13 * (number % 3), f"{point:,}", "middle", 'font-size="10"'),
        ]
    return svg(_WIDTH, _TOP + _LANE * (len(alleles) + 1), parts + labels) + "\n"
