"""Each sample's stretches of founders: the pair of states that it most likely copies, along each contig."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate
from svweave.genotype.site.catalog import Catalog

COLUMNS = ("sample", "contig", "start", "end", "founder_1", "founder_2", "probability")
WILD = "unknown"
# A stretch that nowhere reaches this probability is given to the one before it.
MIN_PEAK = 0.5
RUN = np.dtype(
    [
        *((name, "i4") for name in ("sample", "blocks")),
        *((name, "i8") for name in ("start", "end")),  # the positions of its first block and its last
        ("pair", "i2", 2),
        *((name, "f4") for name in ("probabilities", "peak")),  # the sum over its blocks, and the highest
    ]
)


class Stretch(NamedTuple):
    start: int
    end: int
    pair: tuple[int, int]
    blocks: int
    probabilities: float


def state_names(catalog: Catalog, learned: int) -> list[str]:
    """The cohort's own are named apart from any sample of the panel."""
    names = list(catalog.haplotype_names[-catalog.variants.panel.width - 1 :])
    for name in (WILD, *(f"learned_{number}" for number in range(1, learned + 1))):
        while name in names:
            name += "_"
        names.append(name)
    return names


def best_matching(shared: Array) -> Array:
    """For each column its row, greedily, so that much of `shared` is kept."""
    rows, left = np.arange(len(shared)), shared + 1e-6 * np.eye(len(shared))
    for _ in range(len(shared)):
        row, column = divmod(int(left.argmax()), len(shared))
        rows[column], left[row], left[:, column] = row, -1, -1
    return rows


def shared_copies(before: Array, after: Array, states: Array) -> Array:
    """State before × state after, over the samples, from their pairs at two places."""
    one, other = ((pairs[:, :, None] == states).sum(axis=1) for pairs in (before, after))
    return np.asarray(np.minimum(one[:, :, None], other[:, None]).sum(axis=0), float)


def runs_of_pairs(pairs: Array, probabilities: Array, positions: Array, contigs: Array) -> Array:
    """From sample × block. The runs are by sample and position."""
    is_first = np.ones(probabilities.shape, bool)
    is_first[:, 1:] = (pairs[:, 1:] != pairs[:, :-1]).any(axis=2) | (np.diff(contigs) > 0)
    firsts = np.flatnonzero(is_first)
    runs = np.zeros(len(firsts), RUN)
    if len(firsts):
        runs["sample"], blocks = divmod(firsts, len(positions))
        runs["blocks"], runs["pair"] = np.diff(firsts, append=is_first.size), pairs.reshape(-1, 2)[firsts]
        runs["start"], runs["end"] = positions[blocks], positions[blocks + runs["blocks"] - 1]
        runs["probabilities"] = np.add.reduceat(probabilities.ravel(), firsts)
        runs["peak"] = np.maximum.reduceat(probabilities.ravel(), firsts)
    return runs


def _stretches(runs: Array) -> list[Stretch]:
    """Of one sample on one contig. Where another pair is the likeliest, a stretch's own has no more than the rest."""
    found: list[Stretch] = []
    is_sure = (runs["peak"] >= min(MIN_PEAK, runs["peak"].max())) | (runs["pair"][:, 0] < 0)
    pair = tuple(runs["pair"][is_sure.argmax()].tolist())
    columns = (runs[name].tolist() for name in ("start", "end", "pair", "blocks", "probabilities"))
    for is_own, start, end, own, blocks, total in zip(is_sure.tolist(), *columns, strict=True):
        pair = tuple(own) if is_own else pair
        total = total if tuple(own) == pair else min(total, blocks - total)
        if found and found[-1].pair == pair:
            last = found.pop()
            start, blocks, total = last.start, last.blocks + blocks, last.probabilities + total
        found.append(Stretch(start, end, (pair[0], pair[1]), blocks, total))
    return found


def founder_rows(
    catalog: Catalog,
    runs: Sequence[Array],
    samples: Sequence[str],
    names: Sequence[str],
    ploidy_at: Callable[[int, int], int],
) -> Iterator[list[object]]:
    """By contig and sample. A stretch reaches halfway to the next one, and the outermost to the contig's ends."""
    reference, joined = catalog.reference, concatenate(runs, RUN)
    contigs = np.searchsorted(reference.offsets[:-1], joined["start"], "right") - 1
    keys = contigs * len(samples) + joined["sample"]
    order = np.argsort(keys, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else ():
        (contig, sample), stretches = divmod(int(keys[own[0]]), len(samples)), _stretches(joined[own])
        first, last = reference.bounds(contig)
        cuts = [first, *((one.end + other.start + 1) // 2 for one, other in pairwise(stretches)), last]
        shift = reference.origins[contig] - first
        for stretch, (start, end) in zip(stretches, pairwise(cuts), strict=True):
            if stretch.pair[0] >= 0 and start < end:
                founders = [
                    names[stretch.pair[0]],
                    names[stretch.pair[1]] if ploidy_at(sample, stretch.start) == 2 else ".",
                ]
                probability = round(stretch.probabilities / stretch.blocks, 3)
                yield [samples[sample], reference.names[contig], start + shift + 1, end + shift, *founders, probability]
