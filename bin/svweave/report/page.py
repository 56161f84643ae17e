"""Hand the sections to MultiQC."""

import contextlib
import io
from pathlib import Path
from typing import Any

import multiqc
from multiqc.plots import bargraph, linegraph, scatter

from svweave.report.plots import Section

_PLOTS = {"bargraph": bargraph, "linegraph": linegraph, "scatter": scatter}
# No version check and no buttons that send results to a server; names stay as typed.
_CONFIG = Path(__file__).with_name("multiqc_config.yml")


def _plot(section: Section) -> Any:
    plot = _PLOTS[section["plot_type"]].plot(section["data"], pconfig=section["pconfig"])
    for ends in section.get("diagonal", []):
        plot.layout.shapes = [
            {"type": "line", "line": {"color": "#999", "dash": "dot", "width": 1}, "layer": "below", **ends}
        ]
    return plot


def write_page(path: Path, sections: list[Section]) -> None:
    with contextlib.redirect_stderr(io.StringIO()):
        multiqc.reset()
        multiqc.load_config(_CONFIG)
        for section in sections:
            module = multiqc.BaseMultiqcModule(name=section["section_name"], anchor=section["id"])
            body = {"content": section["data"]} if section["plot_type"] == "html" else {"plot": _plot(section)}
            module.add_section(
                anchor=f"{section['id']}_body", description=section["description"], autoformat=False, **body
            )
            multiqc.report.modules.append(module)
        multiqc.write_report(
            output_dir=str(path.parent), filename=path.name, make_data_dir=False, quiet=True, force=True
        )
