"""Give the sites that discovery has made or widened their fragments, from the mappings' archives."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from svweave.arrays import Array, offsets_of, owners, ranges
from svweave.formats.array_folder import ArrayFolder, FolderKind, GrowingArray, release, seal
from svweave.formats.bed import Regions
from svweave.genotype.sample.mapped_reads import Regrouped
from svweave.genotype.site.catalog import Catalog
from svweave.graph.depth_regions import probed_regions
from svweave.graph.sites import Proposal, Windows, differing_windows, find_sites, windows_by_site
from svweave.mapping.evidence import archive
from svweave.mapping.evidence.folder import EVIDENCE, fragment_offsets, read_results, set_keys
from svweave.mapping.evidence.recruit import WINDOW_MARGIN
from svweave.mapping.evidence.rows import SPAN

_FOLDER = FolderKind("regrouped", version=1)
_ARRAYS = {
    "evidence": EVIDENCE,
    "fragments": np.dtype(np.uint8),
    "evidence_library": np.dtype(np.uint8),
    "may_repeat": np.dtype(bool),
    "spans": SPAN,
}
_ROWS_AT_ONCE = 100_000


def _sources(old: Catalog, new: Catalog) -> list[list[int]]:
    """The graph's sites that each new one has records of; then its own number, if none has its windows."""
    site_of, sources = dict(zip(old.sites.records.tolist(), owners(old.sites.record_start).tolist(), strict=True)), []
    for site, windows in enumerate(new.windows):
        own = sorted({site_of[record] for record in new.sites.records_of(site).tolist() if record in site_of})
        sources.append(own + [len(old.windows) + site] * all(old.windows[each] != windows for each in own))
    return sources


def _at_windows(entries: Array, windows: Windows, fragment_length: int) -> tuple[Array, Array]:
    """Pairs of an entry and a site."""
    reach = WINDOW_MARGIN + fragment_length * (entries["flags"] & archive.APART > 0)
    low, high = entries["start"] - reach, entries["start"] + entries["length"] + reach
    firsts = np.searchsorted(windows.furthest_end, low)
    near = np.flatnonzero(np.append(windows.start, 1 << 62)[firsts] <= high)
    counts = np.searchsorted(windows.start, high[near], "right") - firsts[near]
    rows, numbers = np.repeat(near, counts), ranges(firsts[near], counts)
    is_over = windows.end[numbers] >= low[rows]
    return np.divmod(np.unique(rows[is_over] << 32 | windows.site[numbers[is_over]]), 1 << 32)


def _spans(entries: Array, libraries: Array, wanted: Regions, noted: Regions) -> Array:
    middles = entries["start"] + entries["length"] // 2
    rows = np.flatnonzero((entries["flags"] & archive.HAS_SPAN > 0) & (wanted.covered_share(middles, middles) > 0))
    rows = rows[noted.covered_share(middles[rows], middles[rows]) == 0]
    spans, own = np.empty(len(rows), SPAN), entries[rows]
    spans["start"], spans["length"], spans["library"] = own["start"], own["length"], libraries[rows]
    spans["is_reversed"] = own["flags"] & archive.REVERSED
    return spans


def _archived(folder: ArrayFolder) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Chunks of entries, with their libraries, their first words, and all words."""
    words, used = folder.array("words"), 0
    for entries, libraries in zip(
        read_results(folder, "archive"), read_results(folder, "archive_library"), strict=True
    ):
        firsts = used + offsets_of(entries["words"].astype(np.int64))
        yield entries, libraries, firsts, words
        used = firsts[-1]
        release(words)


def regroup(
    catalog: Catalog,
    graph_windows: Windows,
    proposals: Sequence[Proposal],
    mapped: Sequence[ArrayFolder],
    fragment_length: int,
    folder: Path,
) -> tuple[Catalog, Regrouped]:
    reference, text = catalog.reference, archive.reference_text(catalog.reference)
    sites, windows, exact = find_sites(reference, catalog.variants, proposals)
    by_site = windows_by_site(windows, len(sites.start))
    grown = catalog._replace(
        sites=sites, windows=by_site, proposals=proposals, exact_windows=differing_windows(exact, by_site)
    )
    sources, known = _sources(catalog, grown), len(catalog.windows)
    is_open = np.array([own[-1] >= known for own in sources], bool)[windows.site]
    starts, ends = windows.start[is_open], windows.end[is_open]
    open_windows = Windows(starts, ends, np.maximum.accumulate(ends), windows.site[is_open] + known)
    probed = probed_regions(reference, sites, exact), probed_regions(reference, catalog.sites, graph_windows)
    folder.mkdir()
    with ExitStack() as stack:
        out = {
            name: stack.enter_context(closing(GrowingArray(folder / f"{name}.npy", dtype)))
            for name, dtype in _ARRAYS.items()
        }
        for entries, libraries, firsts, words in (chunk for each in mapped for chunk in _archived(each)):
            out["spans"].append(_spans(entries, libraries, *probed))
            all_rows, all_sites = _at_windows(entries, open_windows, fragment_length)
            for first in range(0, len(all_rows), _ROWS_AT_ONCE):
                rows = all_rows[first : first + _ROWS_AT_ONCE]
                evidence, own = np.zeros(len(rows), EVIDENCE), entries[rows]
                evidence["site"] = all_sites[first : first + _ROWS_AT_ONCE]
                for name in ("lead", "first", "second"):
                    evidence[name] = own[name]
                fragments = archive.restore(text, own, firsts[rows], words, fragment_offsets(evidence))
                set_keys(evidence, fragments)
                may_repeat = own["flags"] & archive.SPELLED > 0
                for name, values in zip(_ARRAYS, (evidence, fragments, libraries[rows], may_repeat), strict=False):
                    out[name].append(values)
    seal(folder, _FOLDER, {})
    return grown, Regrouped(ArrayFolder(folder, _FOLDER), sources)
