"""The section on the loci that drive the difference between the graphs."""

from collections.abc import Iterator
from html import escape

from svweave.errors import some_of
from svweave.report import drawing
from svweave.report.findings.verdict import KIND_NAMES
from svweave.report.plots import Plots, Section, html_section
from svweave.report.results import Row, describe_call

MOST_DRAWN, MOST_LISTED = 4, 25
_LEFT, _WIDTH, _ROW, _BARS = 130, 620, 18, 30
_COLOURS = dict(zip(KIND_NAMES, drawing.COLOURS, strict=False))


class _Axis:
    def __init__(self, locus: Row) -> None:
        self._start, self._end = locus["start"], locus["end"]

    def __call__(self, position: int) -> float:
        return _LEFT + _WIDTH * min(1, max(0, (position - self._start) / max(1, self._end - self._start)))


def _call(call: Row, across: _Axis, y: float, colour: str) -> list[str]:
    start, end = across(call["start"]), across(call["end"])
    fill = colour if call["filter"] == "PASS" else "none"
    parts = [
        f'<rect x="{start:.1f}" y="{y - 4:.1f}" width="{max(end - start, 1):.1f}" height="8" fill="{fill}" '
        f'fill-opacity="0.45" stroke="{colour}"/>'
    ]
    if call["type"] in ("INS", "DUP") and start > _LEFT:
        parts.append(f'<path d="M{start:.1f} {y + 5:.1f}l-6 -11h12z" fill="{fill}" stroke="{colour}"/>')
    is_left = start - _LEFT > _LEFT + _WIDTH - end + 200
    label = describe_call(call)
    return [*parts, drawing.text(start - 9, y, label, "end") if is_left else drawing.text(end + 9, y, label)]


def draw_locus(row: Row, locus: Row) -> str:
    """For each graph, its calls along the reference, and under them the reads that only it explains."""
    across, y = _Axis(locus), 1.8 * _ROW
    title = (
        f"{row['sample']}, {row['contig']}:{row['start']:,}-{row['end']:,} (set {row['set']}): the reads favour the "
        f"{KIND_NAMES[row['favours']]}, {100 * row['structural']:+.2f} points"
    )
    parts = [drawing.text(0, 10, title, style='font-weight="bold"')]
    most = max(count for kind in KIND_NAMES for _, count in _bars(locus[kind]["reads"], across))
    for kind, name in KIND_NAMES.items():
        parts.append(drawing.text(0, y, name, style=f'fill="{_COLOURS[kind]}" font-weight="bold"'))
        for call in locus[kind]["calls"]:
            parts += _call(call, across, y, _COLOURS[kind])
            y += _ROW
        if not locus[kind]["calls"]:
            parts.append(drawing.text(_LEFT, y, "no SV called here", style='font-style="italic"'))
            y += _ROW
        y += _BARS - 6
        parts.append(drawing.text(0, y - 8, f"{row[f'{kind}_reads']:,} reads fit better"))
        for x, count in _bars(locus[kind]["reads"], across):
            parts.append(drawing.line(x, y, x, y - max(1, _BARS * count / most), _COLOURS[kind], 10))
        parts.append(drawing.line(_LEFT, y, _LEFT + _WIDTH, y, "#999"))
        y += _ROW
    parts += [
        drawing.text(_LEFT, y - 6, f"{row['start']:,}"),
        drawing.text(_LEFT + _WIDTH, y - 6, f"{row['end']:,}", "end"),
    ]
    return f'<div style="margin-bottom:1em">{drawing.svg(_LEFT + _WIDTH + 260, y + 6, parts)}</div>'


def _bars(reads: list[list[int]], across: _Axis) -> list[tuple[float, int]]:
    """All the bins of an insertion lie at one place on the reference."""
    totals: dict[float, int] = {}
    for position, count in reads:
        totals[across(position)] = totals.get(across(position), 0) + count
    return list(totals.items())


def _same_sv(one: Row, other: Row) -> bool:
    """As an inversion is at both its ends, and a relative's SV is too."""
    if one["contig"] != other["contig"]:
        return False
    calls, others = (
        {(call["type"], call["start"], call["end"]) for kind in KIND_NAMES for call in each[kind]["calls"]}
        for each in (one, other)
    )
    return bool(calls & others) or (one["start"] <= other["end"] and other["start"] <= one["end"])


def _distinct(loci: list[tuple[Row, Row]]) -> list[tuple[Row, Row]]:
    """The largest of each SV's loci, with all the samples that have one."""
    groups: list[list[tuple[Row, Row]]] = []
    for row, locus in loci:
        if same := next((group for group in groups if any(_same_sv(locus, other) for _, other in group)), None):
            same.append((row, locus))
        elif len(groups) < MOST_LISTED:
            groups.append([(row, locus)])
    return [
        (group[0][0] | {"samples": some_of(list(dict.fromkeys(row["sample"] for row, _ in group)))}, group[0][1])
        for group in groups
    ]


def loci(plots: Plots) -> Iterator[Section]:
    if not (found := _distinct(plots.results.loci())):
        return
    listed = [
        {
            **row,
            "place": f"{row['contig']}:{row['start']}-{row['end']}",
            "points": 100 * row["structural"],
            "favours": KIND_NAMES[row["favours"]],
        }
        for row, _ in found
    ]
    columns = {"samples": ("Samples", ""), "set": ("Graph set", ""), "place": ("Locus", "")}
    columns |= {"favours": ("Reads favour", ""), "points": ("Points", "+.2f")}
    columns |= {f"{kind}_calls": (f"Calls on the {escape(name)}", "") for kind, name in KIND_NAMES.items()}
    description = (
        "Where the two graphs' calls explain a sample's reads differently, by their part of its structural delta. "
        "Each SV is listed once, for the sample where it matters most. A "
        "box is the reference that a call replaces, a triangle marks added sequence, and hollow marks failed a filter. "
        "Bars are the reads that fit that graph better, to the nearest kilobase. <code>tables/loci.tsv</code> has "
        "more, and <code>svweave view</code> draws a record by its ID."
    )
    drawings = "".join(draw_locus(*each) for each in found[:MOST_DRAWN])
    yield html_section(
        "loci", "Loci that drive the difference", description, drawings + drawing.html_table(listed, columns)
    )
