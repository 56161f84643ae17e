"""Which of the panel's haplotypes a sample copies, and how much of it is like none of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel.ancestry import as_descendant
from svweave.genotype.panel.markers import Mutation, state_count
from svweave.genotype.panel.posterior import backward, forward
from svweave.genotype.panel.stretches import PanelModel, Stretch
from svweave.genotype.site.fractions import Counts, likeliest_copies
from svweave.genotype.site.parameters import MODEL

# A polyploid's states keep their shares over so many markers with reads. Fewer do not show what is new.
MIXED_MARKERS = 200


class Founders(NamedTuple):
    shares: Array  # by state, without the wild one: what the sample is nearest to
    new: float | None  # the share of its copies that is no long, exact copy of any
    unlike: float | None  # the share of its genome where any copy is new


def _copied(stretch: Stretch, model: PanelModel) -> Array:
    """Marker with reads × state: the share of the copies."""
    parts = chain, observed, _ = stretch.ready(model)
    is_wanted = np.ones(len(chain.order), bool)
    carried = forward(*parts, backward(*parts, is_wanted), is_wanted, counts_copies=True).carried
    copies = np.add.reduceat(carried, chain.allele_start[:-1])[observed.is_seen]
    shares = np.zeros((len(copies), len(model.weights)), np.float32)
    shares[:, stretch.states] = copies / (copies.sum(axis=1, keepdims=True) + 1e-30)
    return shares


def _mixed(stretch: Stretch) -> Iterator[Array]:
    """As `_copied`, for a polyploid."""
    small, count = stretch.small, len(stretch.states)
    emitted = small.emitted(Mutation(private=0.0), stretch.states)
    for markers in np.array_split(np.arange(len(small.records)), max(1, len(small.records) // MIXED_MARKERS)):
        rows = np.isin(small.row_marker, markers)
        if total := stretch.reads[rows].sum():
            rates, errors = np.ascontiguousarray(emitted[rows].T, float), np.full(rows.sum(), MODEL.read_error)
            copies = likeliest_copies(Counts(stretch.reads[rows], rates, errors, np.full(count, total)), np.ones(count))
            yield np.tile(copies / copies.sum(), (len(markers), 1))


def founders_of(stretches: Sequence[Stretch], model: PanelModel | None) -> Founders | None:
    """The stretches have one ploidy. None where no marker has reads."""
    if not stretches:
        return None
    catalog, ploidy = stretches[0].catalog, stretches[0].ploidy
    nothing = np.zeros((0, state_count(catalog)))
    if model and ploidy <= 2:
        models = model, as_descendant(model, catalog)
        nearest, exact = (np.vstack([_copied(stretch, each) for stretch in stretches]) for each in models)
    else:
        nearest = exact = np.vstack([nothing, *(part for stretch in stretches for part in _mixed(stretch))])
    if not len(nearest):
        return None
    shares = nearest[:, :-1].sum(axis=0, dtype=float) + 1e-30
    if sum(np.count_nonzero(each.small.by_marker(each.reads)) for each in stretches) < MIXED_MARKERS:
        return Founders(shares / shares.sum(), None, None)
    return Founders(
        shares / shares.sum(), float(exact[:, -1].mean()), float(np.minimum(ploidy * exact[:, -1], 1).mean())
    )
