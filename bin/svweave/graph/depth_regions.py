"""The stretches of reference whose depth is measured: interiors, their flanks, and controls far from any site."""

from itertools import pairwise

import numpy as np

from svweave.arrays import Array, concatenate, ranges
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.graph.sites import Sites, Windows, windows_by_site

# Depth is counted in chunks of about this length; a control is two of them.
CHUNK = 2_000
# More chunks of one interior would be outweighed by the depth's slow drift along the genome.
MAX_CHUNKS = 32
FLANK_CHUNKS = 2
CONTROLS = 160
# Each contig with this share of the genome gets so many controls, to show aneuploidy.
LARGE_CONTIG_SHARE = 0.004
CONTROLS_PER_CONTIG = 5
# So do so many smaller ones, the longest first, and any other that has a site: they may be plasmids or organelles.
SMALL_CONTIGS = 50
_MIN_CONTROL_BASES = 5_000
# Fragments this near a site may cross into it.
_CLEARANCE = 250
# Longer records are mostly callers' artefacts, and would leave no room for controls.
MAX_AVOIDED_SITE = 200_000


def spread(count: int, most: int) -> Array:
    """At most so many of `count` numbers, evenly spaced."""
    return np.arange(count) if count <= most else (2 * np.arange(most) + 1) * count // (2 * most)


def chunks_of(start: int, end: int) -> Array:
    """Chunk × (start, end)."""
    edges = np.linspace(start, end, max(1, round((end - start) / CHUNK)) + 1).astype(np.int64)
    chosen = spread(len(edges) - 1, MAX_CHUNKS)
    return np.stack([edges[chosen], edges[chosen + 1]], axis=1) if end > start else np.zeros((0, 2), np.int64)


def interiors_of(windows: list[tuple[int, int]]) -> list[tuple[int, int]]:
    return [(before[1], after[0]) for before, after in pairwise(windows)]


def flanks_of(windows: list[tuple[int, int]], bounds: tuple[int, int]) -> Array:
    start, end, reach = windows[0][0], windows[-1][1], FLANK_CHUNKS * CHUNK
    return np.concatenate(
        [chunks_of(max(bounds[0], start - reach), start), chunks_of(end, min(bounds[1], end + reach))]
    )


def _free_blocks(reference: Genome, starts: Array, ends: Array, least: int = CHUNK // 2) -> Array:
    """Block × (start, end), outside these stretches and within contigs, and of at `least` so many bases."""
    edges = reference.offsets.tolist()
    busy = Regions.merged([*zip(starts.tolist(), ends.tolist(), strict=True), *zip(edges, edges, strict=True)])
    firsts, lengths = busy.end[:-1], busy.start[1:] - busy.end[:-1]
    counts = (lengths + 2 * CHUNK - least) // (2 * CHUNK)
    firsts, lasts = (
        np.repeat(firsts, counts) + 2 * CHUNK * ranges(np.zeros_like(counts), counts),
        np.repeat(firsts + lengths, counts),
    )
    return np.stack([firsts, np.minimum(firsts + 2 * CHUNK, lasts)], axis=1)


def control_blocks(reference: Genome, sites: Sites, windows: Windows) -> Array:
    """Block × (start, end). A small genome that is mostly sites has to lend some of them."""
    lengths, is_avoided = np.diff(reference.offsets), sites.end - sites.start <= MAX_AVOIDED_SITE
    for starts, ends in ((sites.start[is_avoided], sites.end[is_avoided]), windows[:2], (lengths[:0], lengths[:0])):
        blocks = _free_blocks(reference, starts - _CLEARANCE, ends + _CLEARANCE)
        if np.ptp(blocks, axis=1).sum() >= _MIN_CONTROL_BASES:
            break
    contigs = np.searchsorted(reference.offsets, blocks[:, 0], "right") - 1
    chosen = [spread(len(blocks), CONTROLS)]
    for contig in np.flatnonzero(lengths >= LARGE_CONTIG_SHARE * len(reference)).tolist():
        first, end = np.searchsorted(contigs, [contig, contig + 1])
        if np.count_nonzero(contigs[chosen[0]] == contig) < CONTROLS_PER_CONTIG:
            chosen.append(first + spread(end - first, CONTROLS_PER_CONTIG))
    return blocks[np.unique(np.concatenate(chosen))]


def small_contigs(reference: Genome, windows: Windows) -> Array:
    """Those too small to get controls by their size, whose depth is wanted all the same."""
    lengths = np.diff(reference.offsets)
    small = np.flatnonzero(lengths < LARGE_CONTIG_SHARE * len(reference))
    has_site = np.isin(small, np.searchsorted(reference.offsets, windows.start, "right") - 1)
    return np.union1d(small[has_site], small[np.argsort(-lengths[small], kind="stable")[:SMALL_CONTIGS]])


def small_contig_blocks(reference: Genome, sites: Sites, windows: Windows) -> Array:
    """Block × (start, end)."""
    is_avoided = sites.end - sites.start <= MAX_AVOIDED_SITE
    blocks = _free_blocks(
        reference, sites.start[is_avoided] - _CLEARANCE, sites.end[is_avoided] + _CLEARANCE, CHUNK // 4
    )
    contigs = small_contigs(reference, windows)
    firsts, ends = (np.searchsorted(blocks[:, 0], reference.offsets[contigs + side]).tolist() for side in (0, 1))
    chosen = [first + spread(end - first, CONTROLS_PER_CONTIG) for first, end in zip(firsts, ends, strict=True)]
    return blocks[concatenate(chosen, np.int64)]


def probed_regions(reference: Genome, sites: Sites, windows: Windows) -> Regions:
    """All stretches whose fragments the mapper has to note."""
    parts = [control_blocks(reference, sites, windows), small_contig_blocks(reference, sites, windows)]
    for own in windows_by_site(windows, len(sites.start)):
        if len(own) > 1:
            parts += [chunks_of(*interior) for interior in interiors_of(own)]
            parts.append(flanks_of(own, reference.bounds(reference.contig_at(own[0][1]))))
    return Regions.merged([(start, end) for start, end in concatenate(parts, np.int64).tolist()])
