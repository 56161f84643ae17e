"""The report's sections, in order."""

from svweave.report import drawing, prose
from svweave.report.calibration import calibration
from svweave.report.comparison import accuracy, deltas, evidence, groups, mappability, new_samples
from svweave.report.contents import cohort, counts, discovery, graphs
from svweave.report.founders import founders
from svweave.report.loci import loci
from svweave.report.plots import Plots, Section, html_section
from svweave.report.prose import Tables
from svweave.report.quality import chromosome_depth, general_statistics
from svweave.report.results import Results


def _versions(results: Results) -> list[Section]:
    rows = [{"software": name, "version": number} for name, number in results.versions.items()]
    table = drawing.html_table(rows, {"software": ("Software", ""), "version": ("Version", "")})
    return [html_section("versions", "Software versions", "", table)] if rows else []


def sections(results: Results, tables: Tables) -> list[Section]:
    plots, parts = (
        Plots(results, tables),
        (
            new_samples,
            evidence,
            chromosome_depth,
            groups,
            loci,
            deltas,
            mappability,
            accuracy,
            calibration,
            counts,
            discovery,
            cohort,
            founders,
            graphs,
        ),
    )
    return [
        html_section("verdict", "Verdict", "", prose.verdict(results, tables)),
        general_statistics(plots),
        html_section("warnings", "Warnings", "", prose.warnings(results, tables)),
        *(section for part in parts for section in part(plots)),
        html_section("methods", "Methods", "", prose.methods(results, tables)),
        *_versions(results),
    ]
