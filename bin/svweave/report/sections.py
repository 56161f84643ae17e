"""The report's sections, as MultiQC custom content."""

from collections.abc import Iterator
from html import escape
from itertools import cycle
from typing import Any

from svweave.evaluate.mappability import THRESHOLDS
from svweave.report import drawing, prose
from svweave.report.prose import Tables
from svweave.report.results import KIND_NAMES, KINDS, Results, Row, matching

Section = dict[str, Any]
_GROUP_COLUMNS = {
    "set": ("Graph set", ""),
    "group": ("Group", ""),
    "in_graph": ("In the graph", ""),
    "samples": ("Samples", ""),
}
_GRAPH_COLUMNS = {"set": ("Graph set", ""), "graph": ("Graph", "")}


def _html(name: str, title: str, description: str, body: str) -> Section:
    return {"id": name, "section_name": title, "description": description, "plot_type": "html", "data": body}


def _plot(name: str, title: str, description: str, kind: str, views: dict[str, Any], **config: object) -> Section:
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


def _threshold_name(column: str) -> str:
    kind, value = column.split("_")
    return (
        f"MAPQ ≥ {value}" if kind == "mapq" else "Identity = 1" if value == "100" else f"Identity ≥ {int(value) / 100}"
    )


def _graph_name(row: Row) -> str:
    return f"{row['set']}: {KIND_NAMES[row['graph']]}"


def _split(rows: list[Row]) -> dict[str, list[Row]]:
    views: dict[str, list[Row]] = {}
    for row in rows:
        views.setdefault(_graph_name(row), []).append(row)
    return views


class _Sections:
    def __init__(self, results: Results, tables: Tables) -> None:
        self.results, self.tables = results, tables
        self.colours = dict(zip(sorted({sample.group for sample in results.samples}), cycle(drawing.COLOURS)))
        self.key = drawing.legend(self.colours)
        self.marks = f"Circles are samples whose assembly is in the graph; diamonds are not in it.{self.key}"

    def _point(self, row: Row, x: float, y: float) -> Row:
        symbol = "diamond" if row.get("in_graph") == "no" else "circle"
        return {
            "x": x,
            "y": y,
            "color": self.colours.get(row["group"], drawing.COLOURS[-1]),
            "marker_symbol": symbol,
            "marker_size": 11,
        }

    def _against(self, rows: list[Row], column: str, scale: float) -> dict[str, Row]:
        """The assembly graph's value over the VCF graph's, for each sample and set."""
        vcf = {(row["sample"], row["set"]): row for row in matching(rows, graph="vcf")}
        pairs = (
            (row, vcf[row["sample"], row["set"]])
            for row in matching(rows, graph="assembly")
            if (row["sample"], row["set"]) in vcf
        )
        return {
            escape(f"{row['sample']} ({row['set']})"): self._point(row, scale * other[column], scale * row[column])
            for row, other in pairs
        }

    def _diagonal(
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
            **_plot(name, title, f"{description} {self.marks}", "scatter", views, height=520, **axes),
            "diagonal": diagonal,
        }

    def deltas(self) -> Iterator[Section]:
        rows = self.tables.get("deltas", [])
        how = (
            "Right of the zero line, the assembly graph did better; left of it, the VCF graph. Bars are 95% "
            "intervals, and a hollow dot is a sample that is not in the graph."
        )
        for name, title, scale, unit, meaning in (
            (
                "identity",
                "Identity gain",
                100,
                "points",
                (
                    "How much better a sample's reads match a graph of its own SVs, when those were called "
                    "on the assembly graph instead of the VCF graph."
                ),
            ),
            (
                "mapq",
                "Mapping quality gain",
                1,
                "MAPQ",
                "The same comparison for the confidence with which reads are placed.",
            ),
        ):
            panels = [
                "<div>"
                + "".join(
                    drawing.intervals(own, f"{name}_{reads}", scale, f"{graph_set.name}: {label}, {unit}", self.colours)
                    for reads, label in (("divergent", "reads that differ"), ("all", "all reads"))
                )
                + "</div>"
                for graph_set in self.results.sets
                if (own := sorted(matching(rows, set=graph_set.name), key=lambda row: (row["group"], row["sample"])))
            ]
            if panels:
                yield _html(f"{name}_delta", title, f"{meaning} {how}", self.key + "".join(panels))
        if placed := [row for row in rows if row["distance"] is not None]:
            points = {
                escape(f"{row['sample']} ({row['set']})"): self._point(
                    row, 100 * row["distance"], 100 * row["identity_divergent"]
                )
                for row in placed
            }
            description = (
                "Points that rise to the right mean that the assembly graph helps most for samples far from "
                f"the reference. {self.marks}"
            )
            yield _plot(
                "gain_by_distance",
                "Gain against distance",
                description,
                "scatter",
                {"all": points},
                xlab="Distance from the reference, % of bases",
                ylab="Identity gain, points",
                height=420,
                xmin=0,
            )

    def groups(self) -> Iterator[Section]:
        rows = [dict(row) for row in self.tables["by_group"]]
        for row in rows:
            for name, scale in (("identity", 100), ("mapq", 1)):
                if row[f"{name}_divergent"] is not None:
                    row[name] = "{:+.2f} ({:+.2f} to {:+.2f})".format(
                        *(scale * row[f"{name}_divergent{end}"] for end in ("", "_low", "_high"))
                    )
        columns = {**_GROUP_COLUMNS, "identity": ("Identity gain, points", ""), "mapq": ("MAPQ gain", "")}
        columns |= {f"{kind}_f1": (f"F1, {KIND_NAMES[kind]}", ".3f") for kind in KINDS}
        if any(row.get(column) is not None for row in rows for column in columns if column not in _GROUP_COLUMNS):
            description = (
                "Means over samples. Gains are assembly minus VCF graph over the reads that differ, with 95% "
                "intervals; F1 is 1 when every genotype is right."
            )
            yield _html("by_group", "By group", description, drawing.html_table(rows, columns))

    def mappability(self) -> Iterator[Section]:
        rows = self.tables.get("mappability", [])
        views = {
            _threshold_name(column): self._against(rows, column, 100)
            for column in sorted(THRESHOLDS, key=lambda name: name != "identity_90")
        }
        if all(views.values()):
            description = (
                "The share of a sample's reads that reach a threshold on each whole graph. Above the "
                "diagonal, more do on the assembly graph."
            )
            yield self._diagonal("mappability", "Mappability", description, views, "% of reads", 100)
        if rows:
            means = [
                {**row, "graph": KIND_NAMES[kind], **{column: row[f"{kind}_{column}"] for column in THRESHOLDS}}
                for row in self.tables["by_group"]
                for kind in KINDS
                if row[f"{kind}_mapq_10"] is not None
            ]
            columns = {
                **_GROUP_COLUMNS,
                "graph": ("Graph", ""),
                **{column: (_threshold_name(column), ".1%") for column in THRESHOLDS},
            }
            yield _html(
                "mappability_means",
                "Mappability by group",
                "The mean share of all reads at each threshold; higher is better.",
                drawing.html_table(means, columns),
            )

    def accuracy(self) -> Iterator[Section]:
        rows = self.tables.get("accuracy", [])
        views = {
            f"{level.capitalize()} F1": self._against(matching(rows, level=level), "f1", 1)
            for level in ("genotype", "presence")
        }
        meaning = (
            "Calls scored against each sample's own assembly or truth VCF. Genotype F1 needs the right "
            "number of copies; presence F1 only the right SV."
        )
        if rows and all(views.values()):
            yield self._diagonal(
                "accuracy",
                "Accuracy",
                f"{meaning} Above the diagonal, the assembly graph was more accurate.",
                views,
                "F1",
                1,
            )
        if rows:
            columns = {
                "sample": ("Sample", ""),
                **_GRAPH_COLUMNS,
                "in_graph": ("In the graph", ""),
                "true": ("True SVs", ","),
                "called": ("Called", ","),
            }
            columns |= {
                name: (title, ".3f")
                for name, title in (("recall", "Recall"), ("precision", "Precision"), ("f1", "Genotype F1"))
            }
            yield _html(
                "accuracy_table",
                "Accuracy by sample",
                f"{meaning} Recall is the share of true SVs found; precision the share of calls that are right.",
                drawing.html_table(matching(rows, level="genotype"), columns),
            )
        curves: dict[str, dict[str, list[list[float]]]] = {}
        for row in matching(self.tables.get("precision_recall", []), level="genotype"):
            curves.setdefault(_graph_name(row), {}).setdefault(escape(row["sample"]), []).append(
                [row["recall"], row["precision"]]
            )
        if curves:
            description = (
                "Each line shows what a stricter quality cut-off does: it gives up recall (leftwards) for "
                "precision (upwards)."
            )
            yield _plot(
                "precision_recall",
                "Precision and recall",
                description,
                "linegraph",
                curves,
                xlab="Recall",
                ylab="Precision",
                xmin=0,
                xmax=1.02,
                ymax=1.02,
                style="lines+markers",
                showlegend=True,
                height=420,
            )

    def counts(self) -> Iterator[Section]:
        kinds = {
            "INS": "Insertions",
            "DEL": "Deletions",
            "INV": "Inversions",
            "DUP": "Duplications",
            "filtered": "Failed a filter",
        }
        views = {
            name: {escape(row["sample"]): {title: row[kind] for kind, title in kinds.items()} for row in rows}
            for name, rows in _split(self.tables["sv_counts"]).items()
        }
        if views := {
            name: view for name, view in views.items() if any(any(counts.values()) for counts in view.values())
        }:
            description = (
                "How many SV records each sample was called to carry. Samples far from the reference carry more."
            )
            yield _plot(
                "sv_counts",
                "SVs called",
                description,
                "bargraph",
                views,
                ylab="SV records",
                cpswitch=False,
                tt_decimals=0,
            )

    def cohort(self) -> Iterator[Section]:
        if len(self.results.samples) < 2:
            return
        if spectra := _split(self.tables.get("cohort_spectrum", [])):
            curves = {name: [[row["frequency"], row["records"]] for row in rows] for name, rows in spectra.items()}
            description = (
                "How many SVs have each frequency among these samples. In a population most are rare; a peak "
                "elsewhere points to clades."
            )
            yield _plot(
                "spectrum",
                "Frequency spectrum",
                description,
                "linegraph",
                {"all": {escape(name): curve for name, curve in curves.items()}},
                xlab="Frequency of the SV",
                ylab="SV records",
                xmin=0,
                xmax=1.02,
                ymin=0,
                style="lines+markers",
                showlegend=True,
                height=380,
            )
        if components := _split(self.tables.get("cohort_pca", [])):
            views = {
                name: {escape(row["sample"]): self._point(row, row["pc1"], row["pc2"]) for row in rows}
                for name, rows in components.items()
            }
            yield _plot(
                "pca",
                "Principal components",
                (
                    "Samples that lie close together share their SVs. One among another group's may be "
                    f"mislabelled.{self.key}"
                ),
                "scatter",
                views,
                xlab="Component 1",
                ylab="Component 2",
                height=420,
            )
        if rows := self.tables.get("cohort_fst"):
            columns = {**_GRAPH_COLUMNS, "group": ("Group", ""), "other": ("Other group", ""), "fst": ("Fst", ".3f")}
            yield _html(
                "fst",
                "Differences between groups",
                "Fst is 0 where two groups have the same SV frequencies, and 1 where they share no SV.",
                drawing.html_table(rows, columns),
            )
        if rows := self.tables.get("cohort_annotation"):
            columns = {
                **_GRAPH_COLUMNS,
                "feature": ("Feature", ""),
                "records": ("SVs seen", ","),
                "mean_frequency": ("Mean frequency", ".3f"),
                "rare_share": ("Seen in one sample", ".0%"),
            }
            yield _html(
                "annotation",
                "Frequency by annotation",
                "SVs that overlap each kind of feature. Where selection acts against them, they are rarer.",
                drawing.html_table(rows, columns),
            )

    def graphs(self) -> Iterator[Section]:
        titles = {
            "bases": "Bases",
            "nodes": "Nodes",
            "edges": "Edges",
            "sv_records": "SV records",
            "sites": "Sites",
            "small_records": "Small variants",
            "panel_haplotypes": "Haplotypes",
            "outside_at_ends": "Not genotyped: contig ends",
            "outside_between": "Not genotyped: between",
        }
        columns = {**_GRAPH_COLUMNS, **{key: (title, ",") for key, title in titles.items()}}
        description = (
            f"The reference alone has {self.tables['graphs'][0]['reference_bases']:,} bases; what a graph has "
            "beyond that comes from other strains. A site is a group of SV records that are genotyped "
            "together. An assembly graph has no sites where no other strain runs along the reference: at the ends "
            "of contigs, and between rearranged or unaligned stretches. The last columns count those bases."
        )
        yield _html("graphs", "Graph sizes", description, drawing.html_table(self.tables["graphs"], columns))
        if tree := self.results.summaries.get("guide_tree"):
            description = (
                "How the assemblies are related. The distance between two is the sum of the horizontal "
                "branches that join them."
            )
            yield _html("guide_tree", "Guide tree", description, drawing.tree_drawing(tree["tree"], tree["names"]))


def sections(results: Results, tables: Tables) -> list[Section]:
    parts = _Sections(results, tables)
    return [
        _html("verdict", "Verdict", "", prose.verdict(results, tables)),
        _html("warnings", "Warnings", "", prose.warnings(tables)),
        *(
            section
            for part in (
                parts.groups,
                parts.deltas,
                parts.mappability,
                parts.accuracy,
                parts.counts,
                parts.cohort,
                parts.graphs,
            )
            for section in part()
        ),
        _html("methods", "Methods", "", prose.methods(results, tables)),
    ]
