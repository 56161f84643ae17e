"""Hand the sections to MultiQC."""

import contextlib
import io
import json
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import multiqc
from multiqc.plots import bargraph, linegraph, scatter

from svweave.report.plots import Section

_PLOTS = {"bargraph": bargraph, "linegraph": linegraph, "scatter": scatter}
# No version check and no buttons that send results to a server; names stay as typed.
_CONFIG = Path(__file__).with_name("multiqc_config.yml")
# Folded sections keep their width, which plots need. A link to one of them opens them.
_FOLDING = (
    ".mqc-module-section:has(.fold:not([open])):not(:has(:target)) .mqc-section"
    "{height:0;margin:0;padding:0;border:0;overflow:hidden;visibility:hidden}"
)


class Chapter(NamedTuple):
    anchor: str
    title: str
    sections: list[Section]
    is_folded: bool = False


class Page(NamedTuple):
    head: list[Section]  # in the page's introduction, the only place above MultiQC's General Statistics
    statistics: Section
    chapters: list[Chapter]


def _plot(section: Section) -> Any:
    plot = _PLOTS[section["plot_type"]].plot(section["data"], pconfig=section["pconfig"])
    for ends in section.get("diagonal", []):
        plot.layout.shapes = [
            {"type": "line", "line": {"color": "#999", "dash": "dot", "width": 1}, "layer": "below", **ends}
        ]
    for view in plot.datasets if section["pconfig"].get("categories") else []:
        view.layout["xaxis"].pop("autorangeoptions", None)  # the page would draw its empty limits as a category
    return plot


def _add(chapter: Chapter) -> None:
    module = multiqc.BaseMultiqcModule(name=chapter.title, anchor=chapter.anchor)
    if chapter.is_folded:
        titles = ", ".join(section["section_name"] for section in chapter.sections)
        module.intro = f'<details class="fold"><summary>{titles}</summary></details>'
    for section in chapter.sections:
        body = {"content": section["data"]} if section["plot_type"] == "html" else {"plot": _plot(section)}
        module.add_section(
            section["section_name"], section["id"], description=section["description"], autoformat=False, **body
        )
    multiqc.report.modules.append(module)


def _as_setting(html: str) -> str:
    """MultiQC would put the environment's value in place of ${NAME}, and YAML refuses what is not printable."""
    return "".join(letter if letter.isprintable() and letter != "$" else f"&#{ord(letter)};" for letter in html)


def write_page(path: Path, page: Page) -> None:
    statistics = page.statistics
    parts = (f'<div id="{each["id"]}"><h2>{each["section_name"]}</h2>{each["data"]}</div>' for each in page.head)
    # MultiQC puts the introduction into a paragraph, which cannot hold others.
    head = f"</p><style>{_FOLDING}</style>{''.join(parts)}<p>"
    settings = {
        "intro_text": _as_setting(head),
        "section_comments": {"general_stats": _as_setting(statistics["description"])},
    }
    with contextlib.redirect_stderr(io.StringIO()), tempfile.NamedTemporaryFile(suffix=".yml") as config:
        Path(config.name).write_text(json.dumps(settings, ensure_ascii=False), encoding="utf-8")
        multiqc.reset()
        multiqc.load_config(_CONFIG)
        module = multiqc.BaseMultiqcModule(name=statistics["section_name"], anchor=statistics["id"])
        module.general_stats_addcols(statistics["data"], statistics["headers"])
        for chapter in page.chapters:
            _add(chapter)
        multiqc.write_report(
            output_dir=str(path.parent),
            filename=path.name,
            make_data_dir=False,
            quiet=True,
            force=True,
            config_files=[config.name],
        )
