"""The sections on what the calls, the cohort and the graphs contain."""

from collections.abc import Iterator
from html import escape

from svweave.report import drawing
from svweave.report.plots import (
    GRAPH_COLUMNS,
    Plots,
    Section,
    by_graph,
    html_section,
    plot_section,
)


def counts(plots: Plots) -> Iterator[Section]:
    kinds = {
        "INS": "Insertions",
        "DEL": "Deletions",
        "INV": "Inversions",
        "DUP": "Duplications",
        "filtered": "Failed a filter",
    }
    views = {
        name: {escape(row["sample"]): {title: row[kind] for kind, title in kinds.items()} for row in rows}
        for name, rows in by_graph(plots.tables["sv_counts"]).items()
    }
    if views := {name: view for name, view in views.items() if any(any(counts.values()) for counts in view.values())}:
        description = "How many SV records each sample was called to carry. Samples far from the reference carry more."
        yield plot_section(
            "sv_counts",
            "SVs called",
            description,
            "bargraph",
            views,
            ylab="SV records",
            cpswitch=False,
            tt_decimals=0,
        )


def discovery(plots: Plots) -> Iterator[Section]:
    if rows := plots.tables.get("discovery"):
        columns = {
            "sample": ("Sample", ""),
            "known": ("Known SVs", ","),
            "new": ("New SVs", ","),
            "new_alone": ("New, from its own reads", ","),
            "break_ends": ("Breakends between contigs", ","),
            **({"f1": ("Genotype F1", ".3f")} if any(row["f1"] is not None for row in rows) else {}),
        }
        description = (
            "The SVs that each sample carries on the graph that was grown from all samples' discoveries: those that "
            "the graph had before, and new ones. Breakends between contigs, as at a translocation, are counted and "
            "not genotyped. The rest of this report is about the graphs as they were built."
        )
        yield html_section("discovery", "Known and new SVs", description, drawing.html_table(rows, columns))


def cohort(plots: Plots) -> Iterator[Section]:
    if len(plots.results.samples) < 2:
        return
    if spectra := by_graph(plots.tables.get("cohort_spectrum", [])):
        curves = {name: [[row["frequency"], row["records"]] for row in rows] for name, rows in spectra.items()}
        description = (
            "How many SVs have each frequency among these samples. In a population most are rare; a peak "
            "elsewhere points to clades."
        )
        yield plot_section(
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
    if components := by_graph(plots.tables.get("cohort_pca", [])):
        views = {
            name: {escape(row["sample"]): plots.point(row, row["pc1"], row["pc2"]) for row in rows}
            for name, rows in components.items()
        }
        yield plot_section(
            "pca",
            "Principal components",
            (
                "Samples that lie close together share their SVs. One among another group's may be "
                f"mislabelled.{plots.key}"
            ),
            "scatter",
            views,
            xlab="Component 1",
            ylab="Component 2",
            height=420,
        )
    if rows := plots.tables.get("cohort_fst"):
        columns = {**GRAPH_COLUMNS, "group": ("Group", ""), "other": ("Other group", ""), "fst": ("Fst", ".3f")}
        yield html_section(
            "fst",
            "Differences between groups",
            "Fst is 0 where two groups have the same SV frequencies, and 1 where they share no SV.",
            drawing.html_table(rows, columns),
        )
    if rows := plots.tables.get("cohort_annotation"):
        columns = {
            **GRAPH_COLUMNS,
            "feature": ("Feature", ""),
            "records": ("SVs seen", ","),
            "mean_frequency": ("Mean frequency", ".3f"),
            "rare_share": ("Seen in one sample", ".0%"),
        }
        yield html_section(
            "annotation",
            "Frequency by annotation",
            "SVs that overlap each kind of feature. Where selection acts against them, they are rarer.",
            drawing.html_table(rows, columns),
        )


def graphs(plots: Plots) -> Iterator[Section]:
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
    columns = {**GRAPH_COLUMNS, **{key: (title, ",") for key, title in titles.items()}}
    description = (
        f"The reference alone has {plots.tables['graphs'][0]['reference_bases']:,} bases; what a graph has "
        "beyond that comes from other strains. A site is a group of SV records that are genotyped "
        "together. An assembly graph has no sites where no other strain runs along the reference: at the ends "
        "of contigs, and between rearranged or unaligned stretches. The last columns count those bases."
    )
    yield html_section("graphs", "Graph sizes", description, drawing.html_table(plots.tables["graphs"], columns))
    if tree := plots.results.summaries.get("guide_tree"):
        description = (
            "How the assemblies are related. The distance between two is the sum of the horizontal "
            "branches that join them."
        )
        yield html_section("guide_tree", "Guide tree", description, drawing.tree_drawing(tree["tree"], tree["names"]))
