"""The report's sections, in order."""

from svweave.report import prose
from svweave.report.comparison import accuracy, deltas, groups, mappability
from svweave.report.contents import cohort, counts, graphs
from svweave.report.plots import Plots, Section, html_section
from svweave.report.prose import Tables
from svweave.report.results import Results


def sections(results: Results, tables: Tables) -> list[Section]:
    plots, parts = Plots(results, tables), (groups, deltas, mappability, accuracy, counts, cohort, graphs)
    return [
        html_section("verdict", "Verdict", "", prose.verdict(results, tables)),
        html_section("warnings", "Warnings", "", prose.warnings(tables)),
        *(section for part in parts for section in part(plots)),
        html_section("methods", "Methods", "", prose.methods(results, tables)),
    ]
