"""Tables and drawings that MultiQC has no plot type for, as HTML and inline SVG."""

from collections.abc import Sequence
from html import escape
from typing import Any

from svweave.report.results import Row

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#888888")
_LINE, _LABEL_WIDTH, _PLOT_WIDTH = 20, 150, 300


def svg(width: float, height: float, parts: Sequence[str]) -> str:
    size = f'viewBox="0 0 {width:.0f} {height:.0f}" width="{width:.0f}" style="max-width:100%"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-size="12" font-family="sans-serif" '
        f'fill="currentColor">{"".join(parts)}</svg>'
    )


def text(x: float, y: float, words: str, anchor: str = "start", style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y + 4:.1f}" text-anchor="{anchor}" {style}>{escape(words)}</text>'


def line(x1: float, y1: float, x2: float, y2: float, colour: str = "currentColor", width: float = 1) -> str:
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}" stroke="{colour}" stroke-width="{width}"/>'


def html_table(rows: Sequence[Row], columns: dict[str, tuple[str, str]]) -> str:
    """`columns` gives each key's title and format; one that is empty in every row is left out."""
    shown = {key: column for key, column in columns.items() if any(row.get(key) is not None for row in rows)}
    head = "".join(f"<th>{escape(title)}</th>" for title, _ in shown.values())
    cells = (
        "".join(
            f"<td>{escape(format(row[key], spec)) if row.get(key) is not None else ''}</td>"
            for key, (_, spec) in shown.items()
        )
        for row in rows
    )
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return (
        '<div style="max-height:32em;overflow:auto"><table class="table '
        f'table-sm"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    )


def intervals(rows: Sequence[Row], column: str, scale: float, title: str, colours: dict[str, str]) -> str:
    """A dot and a 95% interval for each row, around a line at zero."""
    low = min(0, *(scale * row[f"{column}_low"] for row in rows))
    high = max(0, *(scale * row[f"{column}_high"] for row in rows))
    bottom = _LINE * (len(rows) + 1.5)

    def across(value: float) -> float:
        return _LABEL_WIDTH + 10 + _PLOT_WIDTH * (value - low) / (high - low or 1)

    parts = [
        text(_LABEL_WIDTH + _PLOT_WIDTH / 2, 8, title, "middle", 'font-weight="bold"'),
        line(across(0), _LINE, across(0), bottom, "#999"),
    ]
    for number, row in enumerate(rows):
        y, colour = _LINE * (number + 1.7), colours[row["group"]]
        mean, start, end = (scale * row[f"{column}{suffix}"] for suffix in ("", "_low", "_high"))
        fill = colour if row["in_graph"] == "yes" else "white"
        parts += [text(_LABEL_WIDTH, y, row["sample"][:22], "end"), line(across(start), y, across(end), y, colour, 2)]
        parts.append(
            f'<circle cx="{across(mean):.1f}" cy="{y:.1f}" r="4.5" fill="{fill}" stroke="{colour}" stroke-width="2"/>'
        )
        parts.append(text(_LABEL_WIDTH + _PLOT_WIDTH + 66, y, f"{mean:+.2f}", "end"))
    parts.append(line(across(low), bottom, across(high), bottom, "#999"))
    ticks = {0.0, *(value for value in (low, high) if abs(across(value) - across(0)) > 36)}
    parts += [text(across(value), bottom + 12, f"{value:.3g}", "middle") for value in sorted(ticks)]
    return svg(_LABEL_WIDTH + _PLOT_WIDTH + 76, bottom + 30, parts)


def legend(colours: dict[str, str]) -> str:
    return (
        "<p>"
        + " &nbsp; ".join(
            f'<span style="color:{colour}">●</span> {escape(group)}' for group, colour in colours.items() if group
        )
        + "</p>"
    )


def tree_drawing(tree: Sequence[Any], names: Sequence[str]) -> str:
    """`tree` is a leaf number or None, the children, and the branch length."""

    def depth(node: Sequence[Any]) -> float:
        return node[2] + max(map(depth, node[1]), default=0)

    scale, parts, leaves = 1.5 * _PLOT_WIDTH / (depth(tree) or 1), [], []

    def draw(node: Sequence[Any], start: float) -> float:
        end = start + scale * node[2]
        heights = [draw(child, end) for child in node[1]]
        if not heights:
            leaves.append(node[0])
            heights = [_LINE * len(leaves)]
            parts.append(text(end + 6, heights[0], names[node[0]]))
        middle = (heights[0] + heights[-1]) / 2
        parts.extend([line(end, heights[0], end, heights[-1]), line(start, middle, end, middle)])
        return middle

    draw(tree, 10)
    bottom = _LINE * (len(leaves) + 1.5)
    parts += [line(10, bottom, 110, bottom), text(116, bottom, f"{100 / scale:.2%} of bases differ")]
    return svg(1.5 * _PLOT_WIDTH + _LABEL_WIDTH + 20, bottom + _LINE, parts)
