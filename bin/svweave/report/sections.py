"""The report's sections, in order."""

from collections.abc import Callable, Iterable

from svweave.report import drawing, prose
from svweave.report.calibration import calibration
from svweave.report.comparison import accuracy, deltas, evidence, groups, losses, mappability, new_samples
from svweave.report.contents import cohort, counts, discovery, graphs
from svweave.report.founders import founders
from svweave.report.loci import loci
from svweave.report.page import Chapter, Page
from svweave.report.plots import Plots, Section, html_section
from svweave.report.prose import Tables
from svweave.report.quality import chromosome_depth, general_statistics
from svweave.report.results import Results
from svweave.report.samples import genes, identity
from svweave.report.warnings import warnings


def _versions(results: Results) -> list[Section]:
    rows = [{"software": name, "version": number} for name, number in results.versions.items()]
    table = drawing.html_table(rows, {"software": ("Software", ""), "version": ("Version", "")})
    return [html_section("versions", "Software versions", "", table)] if rows else []


def chapters(results: Results, tables: Tables) -> Page:
    plots = Plots(results, tables)

    def chapter(
        name: str, title: str, *parts: Callable[[Plots], Iterable[Section]], is_folded: bool = False
    ) -> Chapter:
        return Chapter(name, title, [section for part in parts for section in part(plots)], is_folded)

    head = [
        html_section("verdict", "Verdict", "", prose.verdict(results, tables)),
        html_section("warnings", "Warnings", "", warnings(results, tables)),
    ]
    found = [
        chapter("on_samples", "Samples", identity, chromosome_depth, founders),
        chapter("on_calls", "SVs and genes", counts, discovery, genes, cohort),
        chapter("on_verdict", "Which graph, and why", losses, new_samples),
        chapter(
            "on_comparison",
            "Accuracy and the comparison in detail",
            evidence,
            groups,
            loci,
            deltas,
            mappability,
            accuracy,
            calibration,
            is_folded=True,
        ),
        chapter("on_graphs", "Graphs", graphs, is_folded=True),
        Chapter(
            "on_methods",
            "Methods",
            [html_section("methods", "", "", prose.methods(results, tables)), *_versions(results)],
        ),
    ]
    return Page(head, general_statistics(plots), [each for each in found if each.sections])
