"""The sections that set one graph against the other."""

from collections.abc import Iterator
from html import escape

from svweave.evaluate.mappability import THRESHOLDS
from svweave.report import drawing, prose
from svweave.report.findings.verdict import KIND_NAMES, MIN_SAMPLES
from svweave.report.plots import (
    GRAPH_COLUMNS,
    GROUP_COLUMNS,
    Plots,
    Section,
    graph_name,
    html_section,
    plot_section,
)
from svweave.report.results import KINDS, Row, matching
from svweave.report.verdict_prose import interval


def _threshold_name(column: str) -> str:
    kind, value = column.split("_")
    return (
        f"MAPQ ≥ {value}" if kind == "mapq" else "Identity = 1" if value == "100" else f"Identity ≥ {int(value) / 100}"
    )


def deltas(plots: Plots) -> Iterator[Section]:
    rows = plots.tables.get("deltas", [])
    how = (
        "Right of the zero line, the assembly graph did better; left of it, the VCF graph. Bars are 95% "
        "intervals, and a hollow dot is a sample that is not in the graph."
    )
    both = (("divergent", "reads that differ"), ("all", "all reads"))
    for name, columns, title, scale, unit, meaning in (
        (
            "structural",
            {"structural": "SVs", "small_variants": "small variants"},
            "Structural gain",
            100,
            "points",
            (
                "The identity gain of the reads that differ, in its two parts: bases that only an SV explains, and "
                "small variants that came along inside long alleles. Only the first tells which calls are right."
            ),
        ),
        (
            "identity",
            {f"identity_{reads}": label for reads, label in both},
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
            {f"mapq_{reads}": label for reads, label in both},
            "Mapping quality gain",
            1,
            "MAPQ",
            "The same comparison for the confidence with which reads are placed.",
        ),
    ):
        panels = [
            '<div style="max-height:45em;overflow:auto">'
            + "".join(
                drawing.intervals(own, column, scale, f"{graph_set.name}: {label}, {unit}", plots.colours)
                for column, label in columns.items()
            )
            + "</div>"
            for graph_set in plots.results.sets
            if (own := sorted(matching(rows, set=graph_set.name), key=lambda row: (row["group"], row["sample"])))
            and all(row[column] is not None for row in own for column in columns)
        ]
        if panels:
            yield html_section(f"{name}_delta", title, f"{meaning} {how}", plots.key + "".join(panels))
    if placed := [row for row in rows if row["distance"] is not None]:
        points = {
            escape(f"{row['sample']} ({row['set']})"): plots.point(
                row, 100 * row["distance"], 100 * row["identity_divergent"]
            )
            for row in placed
        }
        description = (
            "Points that rise to the right mean that the assembly graph helps most for samples far from "
            f"the reference. {plots.marks}"
        )
        yield plot_section(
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


def evidence(plots: Plots) -> Iterator[Section]:
    if text := prose.evidence(plots.tables):
        description = (
            "All figures are the assembly graph's minus the VCF graph's, with 95% intervals. Beside F1, which needs a "
            "truth, the reads can judge: they are mapped again to each graph's calls. The <b>published delta</b> is "
            "the measure of Hickey et al. (2020): how much better the reads then match. It is given in <b>points</b>, "
            "each one matching base in a hundred. The <b>structural delta</b> is the part of it that SVs explain."
        )
        yield html_section("evidence", "Evidence from this run's samples", description, text)


def losses(plots: Plots) -> Iterator[Section]:
    if rows := [row for row in plots.tables.get("loss", []) if row["true"]]:
        titles = {
            "right": "Right",
            "unspellable": "The graph cannot spell",
            "missed": "Genotyping missed",
            "false": "False",
        }
        shown = [
            row | {name: row[name] and row[name] / row["true"] for name in titles} | {"graph": KIND_NAMES[row["graph"]]}
            for row in rows
        ]
        columns = {
            "set": ("Graph set", ""),
            "tested": ("Tested on", ""),
            "samples": ("How many", ""),
            "graph": ("Graph", ""),
        }
        columns |= {"true": ("True SV loci", ","), "f1": ("F1", ".3f")} | {
            name: (title, ".1%") for name, title in titles.items()
        }
        description = (
            "The calls are applied to the reference, and that genome is compared with the true one. Shares are of the "
            "true loci. What a graph <b>cannot spell</b>, none of its alleles or haplotypes would put right, at any "
            "depth. <b>Mosaics</b> are simulated offspring of the assemblies, with this run's ploidies, depths and "
            "read lengths."
        )
        yield html_section("loss", "What each graph loses", description, drawing.html_table(shown, columns))


def new_samples(plots: Plots) -> Iterator[Section]:
    if rows := matching(plots.tables.get("cross_validation", []), level="genotype"):
        titles = {kind: f"F1, {name}" for kind, name in KIND_NAMES.items()} | {
            "discovered": "F1, VCF graph with discovery"
        }
        folds: dict[tuple[str, str], Row] = {}
        for row in rows:
            folds.setdefault((row["set"], row["sample"]), dict(row))[row["graph"]] = row["genome_f1"] or row["f1"]
        columns = {
            "set": ("Graph set", ""),
            "sample": ("Left out", ""),
            "group": ("Group", ""),
        }
        columns |= {kind: (title, ".3f") for kind, title in titles.items() if matching(rows, graph=kind)}
        description = (
            "Both graphs were built again without the sample. The genome that its calls spell was then compared with "
            "its own assembly. The calls are in <code>cross_validation/</code>."
        )
        yield html_section(
            "cross_validation", "Cross-validation", description, drawing.html_table(list(folds.values()), columns)
        )
    curves: dict[str, list[list[float]]] = {}
    for row in plots.tables.get("growth", []):
        curves.setdefault(escape(row["group"] or "ungrouped"), [[0, 0]]).append(
            [row["assemblies"], 100 * row["share_held"]]
        )
    if curves:
        description = (
            "The share of a left-out assembly's SVs that the others have, and that a graph of them can therefore "
            "genotype. Where a group's curve still rises at its end, more assemblies would help."
        )
        axes = {
            "xlab": "Other samples with assemblies",
            "ylab": "% of its SVs in the graph",
            "xmin": 0,
            "ymin": 0,
            "ymax": 100,
        }
        yield plot_section(
            "growth",
            "Would more assemblies help?",
            description,
            "linegraph",
            {"all": curves},
            style="lines+markers",
            showlegend=True,
            x_decimals=False,
            height=380,
            **axes,
        )


def groups(plots: Plots) -> Iterator[Section]:
    rows = [dict(row) for row in plots.tables["by_group"]]
    measures = {
        "genome_difference": ("F1 gain, by genomes", 1, 3),
        "f1_difference": ("By records", 1, 3),
        "structural": ("Structural gain, points", 100, 2),
        "identity_divergent": ("Identity gain, points", 100, 2),
        "mapq_divergent": ("MAPQ gain", 1, 2),
    }
    for row in rows:
        row |= {name: interval(row, name, *shown) for name, (_, *shown) in measures.items() if row[name] is not None}
        row["winner"] = KIND_NAMES.get(row["winner"], row["winner"]) if row["samples"] >= MIN_SAMPLES else None
    columns = {
        **GROUP_COLUMNS,
        "winner": ("Winner", ""),
        **{name: (title, "") for name, (title, *_) in measures.items()},
    }
    columns |= {f"{kind}_f1": (f"F1, {KIND_NAMES[kind]}", ".3f") for kind in KINDS}
    if any(row.get(column) is not None for row in rows for column in columns if column not in GROUP_COLUMNS):
        description = (
            "Means over samples. Gains are assembly minus VCF graph, with 95% intervals; those from reads are over "
            "the reads that differ. F1 is 1 when every genotype is right."
        )
        yield html_section("by_group", "By group", description, drawing.html_table(rows, columns))


def mappability(plots: Plots) -> Iterator[Section]:
    rows = plots.tables.get("mappability", [])
    views = {
        _threshold_name(column): plots.against(rows, column, 100)
        for column in sorted(THRESHOLDS, key=lambda name: name != "identity_90")
    }
    if all(views.values()):
        description = (
            "The share of a sample's reads that reach a threshold on each whole graph. Above the "
            "diagonal, more do on the assembly graph."
        )
        yield plots.diagonal("mappability", "Mappability", description, views, "% of reads", 100)
    if rows:
        means = [
            {**row, "graph": KIND_NAMES[kind], **{column: row[f"{kind}_{column}"] for column in THRESHOLDS}}
            for row in plots.tables["by_group"]
            for kind in KINDS
            if row[f"{kind}_mapq_10"] is not None
        ]
        columns = {
            **GROUP_COLUMNS,
            "graph": ("Graph", ""),
            **{column: (_threshold_name(column), ".1%") for column in THRESHOLDS},
        }
        yield html_section(
            "mappability_means",
            "Mappability by group",
            "The mean share of all reads at each threshold; higher is better.",
            drawing.html_table(means, columns),
        )


def accuracy(plots: Plots) -> Iterator[Section]:
    rows = plots.tables.get("accuracy", [])
    views = {
        f"{level.capitalize()} F1": plots.against(matching(rows, level=level), "f1", 1)
        for level in ("genotype", "presence")
    }
    meaning = (
        "Calls scored against each sample's own assembly or truth VCF. Genotype F1 needs the right "
        "number of copies; presence F1 only the right SV."
    )
    if rows and all(views.values()):
        yield plots.diagonal(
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
            **GRAPH_COLUMNS,
            "in_graph": ("In the graph", ""),
            "true": ("True SVs", ","),
            "called": ("Called", ","),
        }
        columns |= {
            name: (title, ".3f")
            for name, title in (
                ("recall", "Recall"),
                ("precision", "Precision"),
                ("genome_f1", "F1 by genomes"),
                ("f1", "Genotype F1"),
                ("length_f1", "F1 by length"),
            )
        }
        yield html_section(
            "accuracy_table",
            "Accuracy by sample",
            f"{meaning} Recall is the share of true SVs found; precision the share of calls that are right. "
            "F1 by length asks only for the right haplotype lengths at a locus, which suits tandem repeats.",
            drawing.html_table(matching(rows, level="genotype"), columns),
        )
    curves: dict[str, dict[str, list[list[float]]]] = {}
    for row in matching(plots.tables.get("precision_recall", []), level="genotype"):
        curves.setdefault(graph_name(row), {}).setdefault(escape(row["sample"]), []).append(
            [row["recall"], row["precision"]]
        )
    if curves:
        description = (
            "Each line shows what a stricter quality cut-off does: it gives up recall (leftwards) for "
            "precision (upwards)."
        )
        yield plot_section(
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
