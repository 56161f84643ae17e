"""One site as a small graph: the reference along the middle, and a branch for each allele and rebuilt haplotype."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from svweave.formats.alleles import Edit, Kind
from svweave.graph.footprints import span_of
from svweave.report import locus_drawing
from svweave.report.drawing import COLOURS, line, svg, text
from svweave.report.locus_drawing import DrawnSegment
from svweave.report.read_drawing import DrawnPileup, draw_pileups

_WIDTH, _MARGIN, _LANE, _TOP = 900, 70, 46, 96
_CALLED, _REBUILT, _NOT_CALLED = COLOURS[0], COLOURS[1], "#aaaaaa"


class DrawnAllele(NamedTuple):
    name: str
    edit: Edit  # positions are on the contig
    support: int | None = None
    reference_support: int | None = None
    copies: int | None = None
    call: str = ""  # its record's GT and GQ
    observed: tuple[int, int] | None = None  # its ends in the reads, where those are not the listed ones


class DrawnHaplotype(NamedTuple):
    """One of the sample's own."""

    change: int  # in length, over the site
    span: tuple[int, int] | None  # what it replaces, if it was rebuilt from the reads


class _Branch(NamedTuple):
    span: tuple[int, int]
    label: str
    colour: str
    width: float
    has_bases: bool
    is_loop: bool = False


def _copies(count: int) -> str:
    return {0: "not called", 1: "1 copy"}.get(count, f"{count} copies")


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
        words.append(_copies(allele.copies))
    if allele.call:
        words.append(allele.call)
    if allele.observed:
        words.append("the reads show {:,} to {:,}".format(*allele.observed))
    return " · ".join(words)


def _branches(alleles: Sequence[DrawnAllele], haplotypes: Sequence[DrawnHaplotype]) -> Iterator[_Branch]:
    most = max([1, *(allele.support or 0 for allele in alleles)])
    for allele in alleles:
        colour, width = _CALLED if allele.copies else _NOT_CALLED, 1.5 + 6 * (allele.support or 0) / most
        is_loop = allele.edit.kind == Kind.DUP
        yield _Branch(span_of(allele.edit), _label(allele), colour, width, bool(allele.edit.sequence), is_loop)
    for (change, span), copies in Counter(haplotypes).items():
        if span:
            label = f"rebuilt from the reads: {change:+,} bp · {_copies(copies)}"
            yield _Branch(span, label, _REBUILT, 4, span[1] - span[0] + change > 0)


def _curve(branch: _Branch, left: float, right: float, y: float) -> Iterator[str]:
    """A duplication leads back from the end of what it copies to the start, which is marked along the reference."""
    middle, bulge = (left + right) / 2, 22 if left == right or branch.is_loop else 0
    path = (
        f"M{left:.0f},{_TOP} C{left - bulge:.0f},{y} {left - bulge:.0f},{y} {middle:.0f},{y} "
        f"C{right + bulge:.0f},{y} {right + bulge:.0f},{y} {right:.0f},{_TOP}"
    )
    dashes = "" if branch.has_bases else 'stroke-dasharray="7 5"'
    yield f'<path d="{path}" fill="none" stroke="{branch.colour}" stroke-width="{branch.width:.1f}" {dashes}/>'
    if branch.is_loop:
        yield line(left, _TOP, right, _TOP, branch.colour, 15)
        yield f'<path d="M{middle - 12:.0f},{y} l22,-10 v20 z" fill="{branch.colour}"/>'
    elif branch.has_bases:
        yield f'<rect x="{middle - 14:.0f}" y="{y - 6}" width="28" height="12" rx="3" fill="{branch.colour}"/>'


def _summary(haplotypes: Sequence[DrawnHaplotype], is_unlisted: bool) -> str:
    lengths = " and ".join(f"{each.change:+,} bp" if each.change else "the reference's length" for each in haplotypes)
    words = [f"the sample's {'haplotypes' if len(haplotypes) > 1 else 'haplotype'}: {lengths}"] * bool(haplotypes)
    return " · ".join(words + ["unlisted: no listed alleles are near a haplotype of the sample"] * is_unlisted)


def draw_site(
    title: str,
    alleles: Sequence[DrawnAllele],
    haplotypes: Sequence[DrawnHaplotype] = (),
    is_unlisted: bool = False,
    segments: Sequence[DrawnSegment] = (),
    nearest: str = "",
    pileups: Sequence[DrawnPileup] = (),
) -> str:
    """Breakpoints are evenly spaced, not to scale.

    An allele's branch is thicker the more fragments support it, and blue if called. Rebuilt haplotypes are orange.
    """
    branches = list(_branches(alleles, haplotypes))
    listed = {point for branch in branches for point in branch.span}
    observed = {point for allele in alleles for point in allele.observed or ()}
    points = sorted(listed | observed)
    step = (_WIDTH - 2 * _MARGIN) / (len(points) + 1)
    across = {point: _MARGIN + step * (number + 1) for number, point in enumerate(points)}
    parts = [
        '<rect width="100%" height="100%" fill="white"/>',
        text(_MARGIN, 16, title, style='font-weight="bold" font-size="15"'),
        text(_MARGIN, 35, _summary(haplotypes, is_unlisted), style=f'fill="{_REBUILT}"' * is_unlisted),
    ]
    labels = []
    for number, branch in enumerate(branches):
        left, right, y = across[branch.span[0]], across[branch.span[1]], _TOP + _LANE * (number + 1)
        parts += _curve(branch, left, right, y)
        # About half of the label's width, so that it stays on the page.
        half = min(3.4 * len(branch.label), _WIDTH / 2)
        middle = min(max((left + right) / 2, half), _WIDTH - half)
        labels.append(
            text(middle, y + 19, branch.label, "middle", 'stroke="white" stroke-width="4" paint-order="stroke"')
        )
    parts += [line(_MARGIN, _TOP, _WIDTH - _MARGIN, _TOP, "#333333", 7), text(_MARGIN, _TOP + 16, "reference")]
    for number, (point, x) in enumerate(across.items()):
        fill, name = (_CALLED, f"{point:,} observed") if point in observed else ("white", f"{point:,}")
        parts += [
            f'<circle cx="{x:.0f}" cy="{_TOP}" r="5" fill="{fill}" stroke="#333333"/>',
            text(x, _TOP - 16 - 13 * (number % 3), name, "middle", 'font-size="10"'),
        ]
    bottom: float = _TOP + _LANE * (len(branches) + 1)
    if segments:
        parts += locus_drawing.depth_plot(segments, nearest, _MARGIN, _WIDTH - _MARGIN, bottom)
        bottom += locus_drawing.HEIGHT
    reads, bottom = draw_pileups(pileups, _MARGIN, _WIDTH - _MARGIN, bottom) if pileups else ([], bottom)
    return svg(_WIDTH, bottom, parts + labels + reads) + "\n"
