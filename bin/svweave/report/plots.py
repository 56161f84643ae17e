"""What the report's sections are made of, as MultiQC custom content."""

from html import escape
from itertools import cycle
from typing import Any

from svweave.report import drawing
from svweave.report.findings.verdict import KIND_NAMES
from svweave.report.prose import Tables
from svweave.report.results import Results, Row, matching

Section = dict[str, Any]
GROUP_COLUMNS = {
    "set": ("Graph set", ""),
    "group": ("Group", ""),
    "in_graph": ("In the graph", ""),
    "samples": ("Samples", ""),
}
GRAPH_COLUMNS = {"set": ("Graph set", ""), "graph": ("Graph", "")}


def html_section(name: str, title: str, description: str, body: str) -> Section:
    return {"id": name, "section_name": title, "description": description, "plot_type": "html", "data": body}


def plot_section(
    name: str, title: str, description: str, kind: str, views: dict[str, Any], **config: object
) -> Section:
    """One button for each of several views."""
    labels = [{"name": escape(label)} for label in views]
    settings = {"id": f"{name}_plot", "title": title, "data_labels": labels, **config}
    return {
        "id": name,
        "section_name": title,
        "description": description,
        "plot_type": kind,
        "pconfig": settings,
        "data": list(views.values()),
    }


def graph_name(row: Row) -> str:
    return f"{row['set']}: {KIND_NAMES[row['graph']]}"


def by_graph(rows: list[Row]) -> dict[str, list[Row]]:
    views: dict[str, list[Row]] = {}
    for row in rows:
        views.setdefault(graph_name(row), []).append(row)
    return views


class Plots:
    """A run's tables, and the colours and marks that its samples have in every plot."""

    def __init__(self, results: Results, tables: Tables) -> None:
        self.results, self.tables = results, tables
        self.colours = dict(zip(sorted({sample.group for sample in results.samples}), cycle(drawing.COLOURS)))
        self.key = drawing.legend(self.colours)
        self.marks = f"Circles are samples whose assembly is in the graph; diamonds are not in it.{self.key}"

    def point(self, row: Row, x: float, y: float) -> Row:
        symbol = "diamond" if row.get("in_graph") == "no" else "circle"
        return {
            "x": x,
            "y": y,
            "color": self.colours.get(row["group"], drawing.COLOURS[-1]),
            "marker_symbol": symbol,
            "marker_size": 11,
        }

    def against(self, rows: list[Row], column: str, scale: float) -> dict[str, Row]:
        """The assembly graph's value over the VCF graph's, for each sample and set."""
        vcf = {(row["sample"], row["set"]): row for row in matching(rows, graph="vcf")}
        pairs = (
            (row, vcf[row["sample"], row["set"]])
            for row in matching(rows, graph="assembly")
            if (row["sample"], row["set"]) in vcf
        )
        return {
            escape(f"{row['sample']} ({row['set']})"): self.point(row, scale * other[column], scale * row[column])
            for row, other in pairs
        }

    def diagonal(
        self, name: str, title: str, description: str, views: dict[str, Any], unit: str, top: float
    ) -> Section:
        diagonal = [{"x0": 0, "y0": 0, "x1": top, "y1": top}]
        axes = {
            "xlab": f"VCF graph, {unit}",
            "ylab": f"Assembly graph, {unit}",
            "xmin": 0,
            "ymin": 0,
            "xmax": 1.03 * top,
            "ymax": 1.03 * top,
        }
        return {
            **plot_section(name, title, f"{description} {self.marks}", "scatter", views, height=520, **axes),
            "diagonal": diagonal,
        }
