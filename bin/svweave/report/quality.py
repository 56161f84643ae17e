"""The sections on each sample's quality: General Statistics, and depth by chromosome."""

from collections.abc import Iterator
from html import escape
from typing import Any

from svweave.report.findings.verdict import KIND_NAMES
from svweave.report.plots import Plots, Section, plot_section

# More would not be legible; tables/chromosome_depth.tsv has all.
_MAX_CHROMOSOMES = 60
_PERCENT = {"suffix": "%", "min": 0, "max": 100, "format": "{:.1f}"}
_COLUMNS: dict[str, dict[str, Any]] = {
    "status": {"title": "Status", "description": "Whether all of the sample's steps succeeded", "scale": False},
    "depth": {"title": "Depth", "description": "Over all copies", "suffix": "×", "min": 0, "scale": "Blues"},
    "mapped": {"title": "Mapped", "description": "Reads that map to the graph", **_PERCENT, "scale": "YlGn"},
    "fragment_length": {
        "title": "Fragment",
        "description": "Mean length",
        "suffix": " bp",
        "format": "{:,.0f}",
        "min": 0,
        "scale": "Purples",
    },
    "duplicates": {"title": "Duplicates", "description": "Fragments that repeat another", **_PERCENT, "scale": "OrRd"},
    "call_rate": {"title": "Call rate", "description": "SV records with a genotype", **_PERCENT, "scale": "YlGn"},
    "svs_carried": {
        "title": "SVs carried",
        "description": "That pass the filters",
        "format": "{:,.0f}",
        "min": 0,
        "scale": "Blues",
    },
    "heterozygosity": {
        "title": "Heterozygous",
        "description": "Of the SVs carried where there are several copies",
        **_PERCENT,
        "scale": "Purples",
    },
    "sex": {"title": "Sex", "description": "As the samplesheet gives it", "scale": False},
    "sex_from_reads": {"title": "Sex by depth", "description": "From the sex chromosomes' depth", "scale": False},
}
_SHARES = [name for name, column in _COLUMNS.items() if column.get("suffix") == "%"]


def general_statistics(plots: Plots) -> Section:
    rows = plots.tables["general_statistics"]
    graphs = dict.fromkeys(f"the {KIND_NAMES[row['graph']]} of the set {row['set']}" for row in rows if row["graph"])
    names = [name for name in _COLUMNS if name != "status" or plots.results.failures]

    def shown(name: str, value: Any) -> Any:
        return escape(value) if isinstance(value, str) else 100 * value if name in _SHARES else value

    return {
        "id": "samples",
        "section_name": "svweave",
        "description": escape(f"On {', or '.join(graphs)}.") if len(plots.tables["graphs"]) > 1 else "",
        "headers": {name: dict(_COLUMNS[name]) for name in names},
        "data": {
            escape(row["sample"]): {name: shown(name, row[name]) for name in names if row[name] not in (None, "")}
            for row in rows
        },
    }


def chromosome_depth(plots: Plots) -> Iterator[Section]:
    rows = plots.tables.get("chromosome_depth", [])
    lengths = {row["chromosome"]: row["length"] for row in rows}
    if len(lengths) < 2:
        return
    longest = set(sorted(lengths, key=lengths.__getitem__, reverse=True)[:_MAX_CHROMOSOMES])
    copies: dict[str, dict[str, float]] = {}
    depths: dict[str, dict[str, float]] = {}
    for row in rows:
        if row["chromosome"] in longest:
            copies.setdefault(escape(row["sample"]), {})[escape(row["chromosome"])] = round(row["copies"], 2)
            depths.setdefault(escape(row["sample"]), {})[escape(row["chromosome"])] = row["depth"]
    section = plot_section(
        "chromosome_depth",
        "Depth by chromosome",
        "One line for each sample. Copies are a chromosome's depth over that of one copy of the sample's autosomes, "
        f"so a peak is an extra copy and a dip a lost one. Organelles and short contigs are left out.{plots.key}",
        "linegraph",
        {"Copies": copies, "Depth": depths},
        categories=True,
        ymin=0,
        height=400,
        style="lines+markers",
        showlegend=False,
        colors={escape(sample.name): plots.colours[sample.group] for sample in plots.results.samples},
    )
    for label in section["pconfig"]["data_labels"]:
        label["ylab"] = label["name"]
    yield section
