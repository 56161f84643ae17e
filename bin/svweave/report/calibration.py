"""The section on whether GQ can be believed."""

from collections.abc import Iterator
from html import escape

from svweave.formats.vcf.writer import phred
from svweave.report.plots import Plots, Section, by_graph, plot_section
from svweave.report.results import Row

MIN_CALLS, TOP = 10, 50


def _point(band: Row) -> list[float]:
    """A band without an error is drawn as if it had half of one."""
    errors = band["stated_wrong"], max(band["wrong"], 0.5)
    return [round(min(phred(each / band["calls"]), TOP), 1) for each in errors]


def calibration(plots: Plots) -> Iterator[Section]:
    bands = [band for band in plots.tables.get("calibration", []) if band["calls"] >= MIN_CALLS]
    if curves := {escape(name): list(map(_point, own)) for name, own in by_graph(bands).items()}:
        description = (
            "The called SVs of all samples that have a truth, in bands of GQ. Below the diagonal they were wrong more "
            "often than GQ says; errors of the truth count too. A band without an error is drawn as if it had half "
            "of one, so few calls cannot show a high GQ. <code>tables/calibration.tsv</code> has the counts."
        )
        yield plot_section(
            "calibration",
            "Observed against stated error",
            description,
            "linegraph",
            {"all": {**curves, "As stated": [[0, 0], [TOP, TOP]]}},
            xlab="Stated error, as GQ",
            ylab="Observed error, Phred-scaled",
            xmin=0,
            ymin=0,
            style="lines+markers",
            showlegend=True,
            height=420,
        )
