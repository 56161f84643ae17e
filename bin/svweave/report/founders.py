"""The section on joint calling: what the cohort taught, and a few samples' chromosomes painted by founder."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from html import escape
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from svweave.errors import InputError
from svweave.formats.streams import require_file
from svweave.report import drawing
from svweave.report.plots import Plots, Section, html_section

PAINTED_SAMPLES, PAINTED_CONTIGS = 8, 24
# Okabe and Ito's colours and some of Tol's. The rarer founders share grey.
_COLOURS = (*drawing.COLOURS[:6], "#f0e442", "#332288", "#882255", "#44aa99", "#999933", "#aa4499")
_OTHERS = "#bbbbbb"
_LABEL_WIDTH, _WIDTH, _GAP, _COPY_HEIGHT, _ROW_HEIGHT = 110, 760, 5, 9, 26


class Stretch(NamedTuple):
    sample: str
    contig: str
    start: int
    end: int
    founders: tuple[str, ...]


def painted_stretches(path: Path) -> list[Stretch]:
    """Those of the first few samples of an ancestry table."""
    require_file(path)
    samples, found = set[str](), []
    with path.open(newline="", encoding="utf-8", errors="surrogateescape") as lines:
        rows = csv.reader(lines, "excel-tab")
        next(rows, None)
        try:
            for sample, contig, start, end, *founders, _ in rows:
                if sample in samples or len(samples) < PAINTED_SAMPLES:
                    samples.add(sample)
                    found.append(
                        Stretch(sample, contig, int(start), int(end), tuple(each for each in founders if each != "."))
                    )
        except (ValueError, csv.Error):
            raise InputError(path, "is not an ancestry table of `svweave joint`", rows.line_num) from None
    return found


def _in_lanes(stretches: Iterable[Stretch]) -> Iterator[Stretch]:
    """A founder that goes on stays in its lane."""
    before: tuple[str, ...] = ()
    for stretch in stretches:
        kept = [sum(map(str.__eq__, before, order)) for order in (stretch.founders, stretch.founders[::-1])]
        before = stretch.founders[:: -1 if kept[1] > kept[0] else 1]
        yield stretch._replace(founders=before)


def _painting(stretches: list[Stretch], colours: dict[str, str]) -> str:
    lengths: dict[str, int] = {}
    for stretch in stretches:
        lengths[stretch.contig] = max(lengths.get(stretch.contig, 0), stretch.end)
    longest = sorted(lengths, key=lengths.__getitem__)[-PAINTED_CONTIGS:]
    lengths = {name: length for name, length in lengths.items() if name in longest}
    scale, samples = _WIDTH / sum(lengths.values()), list(dict.fromkeys(each.sample for each in stretches))
    lefts = dict(
        zip(lengths, accumulate((scale * each + _GAP for each in lengths.values()), initial=_LABEL_WIDTH), strict=False)
    )
    parts = [
        drawing.text(lefts[name] + scale * length / 2, 8, name, "middle")
        for name, length in lengths.items()
        if scale * length > 7 * len(name)
    ]
    for number, sample in enumerate(samples):
        top = 20 + number * _ROW_HEIGHT
        parts.append(drawing.text(_LABEL_WIDTH - 6, top + _COPY_HEIGHT, sample[:16], "end"))
        # Of the stretches within one pixel, only one is drawn.
        drawn = {
            (round(lefts[each.contig] + scale * each.start), lane): (
                round(lefts[each.contig] + scale * each.end),
                founder,
            )
            for each in _in_lanes(each for each in stretches if each.sample == sample and each.contig in lengths)
            for lane, founder in enumerate(each.founders)
        }
        for (left, lane), (right, founder) in drawn.items():
            box = f'x="{left}" y="{top + lane * (_COPY_HEIGHT + 1)}" width="{right - left}" height="{_COPY_HEIGHT}"'
            parts.append(f'<rect {box} fill="{colours.get(founder, _OTHERS)}"><title>{escape(founder)}</title></rect>')
    return drawing.svg(_LABEL_WIDTH + _WIDTH + _GAP * len(lengths), 20 + _ROW_HEIGHT * len(samples), parts)


def _taught(model: dict[str, object]) -> str:
    if model["learned"] is None:
        return "The samples taught each other nothing that the panel did not, so each was called by the panel alone."
    count = model["learned"] or "no"
    return f"The cohort was called together, and bore out {count} haplotype{'s' * (count != 1)} beside the panel's."


def founders(plots: Plots) -> Iterator[Section]:
    results = plots.results
    if not (model := results.summaries.get(f"{results.painted_graph}.joint")) or not results.ancestry:
        return
    description = f"{_taught(model)} The graph is {escape(results.painted_graph or '')}."
    if model["left_out"]:
        description += f" Polyploids and pools are left out: {escape(', '.join(model['left_out']))}."
    body = "<p>No sample has reads at any marker.</p>"
    if stretches := painted_stretches(results.ancestry):
        bases = Counter[str]()
        for stretch in stretches:
            for founder in stretch.founders:
                bases[founder] += stretch.end - stretch.start
        colours = {name: colour for (name, _), colour in zip(bases.most_common(), _COLOURS, strict=False)}
        key = dict(sorted(colours.items())) | ({"the others": _OTHERS} if len(bases) > len(colours) else {})
        body = _painting(stretches, colours) + drawing.legend(key)
        description += (
            " The first samples' chromosomes are painted by the founders that their copies most likely come from. "
            "A learned haplotype's number holds within one chromosome. tables/ancestry.tsv has every sample."
        )
    yield html_section("founders", "Founders", description, body)
