"""Which states the sample copies at each site, by all the other markers of its chromosome."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, owners
from svweave.genotype.panel.copying import Chain, Observed
from svweave.genotype.panel.markers import Mutation, deleted_states
from svweave.genotype.panel.posterior import backward, forward
from svweave.genotype.panel.priors import MAX_STRANGENESS_IN_PANEL, Ancestry, Tendencies, copied_candidates, site_prior
from svweave.genotype.panel.stretches import PanelModel, PanelSample, SiteMarker, SiteMarkers, Stretch, seen_on_contig
from svweave.genotype.panel.windows import Window, core_blocks
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.evidence import UNKNOWN, Evidence
from svweave.genotype.site.genotypes import as_pairs
from svweave.genotype.site.parameters import MODEL
from svweave.progress import tracked
from svweave.workers import forked_stream


class Classes(NamedTuple):
    """States that are the same at a site."""

    states: Array  # one of each class
    of_state: Array
    is_deleted: Array  # by class: an outer deletion has taken the site, or may have


def classes_of(catalog: Catalog, site: Evidence, is_nested: bool) -> Classes:
    copied = copied_candidates(site)
    is_deleted = copied == UNKNOWN
    if is_nested:
        is_deleted |= deleted_states(catalog, np.array([(site.start + site.end) // 2]))[0]
    keys: list[int | bytes] = (2 * copied + is_deleted).tolist()
    for state in (site.panel == UNKNOWN).nonzero()[0].tolist():
        keys[state] = site.panel_alleles[state].tobytes()
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    states, of_state = np.array(list(map(keys.index, numbers))), np.array(list(map(numbers.get, keys)))
    return Classes(states, of_state, is_deleted[states])


def _marker(site: Evidence, classes: Classes, ploidy: int) -> SiteMarker:
    """Its alleles are the classes, so that its prior is the ancestry."""
    emitted = classes.of_state == np.arange(len(classes.states))[:, None]
    if site.observed < 1 or site.copies != (1,) * ploidy:
        return SiteMarker(emitted, None)
    prior = site_prior(site, Ancestry(classes.states, np.ones((1, 1))), Tendencies(), is_polyploid=False)
    table = as_pairs(site.members, site.tempered_likelihood(MODEL.tempered_nats), len(site.candidates))
    likelihood = prior.emitted @ table @ prior.emitted.T
    shared = prior.inbreeding if ploidy == 2 else 1.0
    np.fill_diagonal(likelihood, (1 - shared) * likelihood.diagonal() + shared * prior.emitted @ table.diagonal())
    return SiteMarker(emitted, likelihood)


def _with_one_copy(pairs: Array, is_deleted: Array) -> Array:
    """A diploid's copy that a deletion has left is the one whose state lacks that deletion."""
    is_left = np.where(is_deleted[:, None] == is_deleted, 0.5, is_deleted)
    return np.diag(2 * (pairs * is_left).sum(axis=1))


class Sites:
    """The places of one or two copies, by position. Each has its cases, of which only the first is a marker."""

    def __init__(self, catalog: Catalog, cases: Sequence[Sequence[Evidence]], ploidies: Sequence[int]) -> None:
        starts = np.array([own[0].start for own in cases], np.int64)
        self._catalog, self.order = catalog, np.argsort(starts, kind="stable")
        self._cases = [cases[number] for number in self.order.tolist()]
        self.markers = SiteMarkers(starts[self.order], np.array(ploidies, np.int64)[self.order], self._marker)

    def _classes(self, number: int) -> Classes:
        ploidy, cases = self.markers.ploidies[number], self._cases[number]
        return classes_of(self._catalog, cases[0], any(len(case.copies) < ploidy for case in cases))

    def _marker(self, number: int) -> SiteMarker:
        return _marker(self._cases[number][0], self._classes(number), int(self.markers.ploidies[number]))

    def ancestries(self, number: int, ancestry: Ancestry, usual: tuple[int, int] | None) -> list[Ancestry]:
        """For each case, from one that lacks its states.

        Reads from elsewhere spoil the markers nearby too. So as far as the site shows any, the `usual` states hold.
        """
        classes, ploidy = self._classes(number), self.markers.ploidies[number]
        both = ancestry._replace(states=classes.states)
        if usual:
            share, (one, other) = self._cases[number][0].unlisted, classes.of_state[list(usual)]
            pairs = (1 - share) * ancestry.pairs
            np.add.at(pairs, ([one, other], [other, one]), share / 2)
            both = both._replace(
                pairs=pairs, strangeness=(1 - share) * both.strangeness + share * MODEL.least_strangeness
            )
        return [
            both if len(case.copies) == ploidy else both._replace(pairs=_with_one_copy(both.pairs, classes.is_deleted))
            for case in self._cases[number]
        ]


def as_descendant(model: PanelModel, catalog: Catalog) -> PanelModel:
    """Its haplotypes are long, exact copies. So a stranger's have no state but the wild one."""
    rate = len(catalog.small.records) / len(catalog.reference) / MODEL.descendant_markers
    return model._replace(
        weights=np.append(model.weights[:-1], model.weights.mean()),
        switch_rate=min(model.switch_rate, rate),
        mutation=model.mutation._replace(
            substitution=min(model.mutation.substitution, Mutation().substitution), private=0.0
        ),
    )


def _strangeness(stretch: Stretch, model: PanelModel, observed: Observed, is_wanted: Array) -> Array:
    """By site of the stretch. A relative shows all over the genome by the private alleles that it lacks."""
    found = np.full(len(stretch.sites), MODEL.least_strangeness + model.mutation.private / MODEL.stranger_private)
    if found.min(initial=1) < 1:
        model = as_descendant(model, stretch.catalog)
        parts = chain, _, _ = stretch.chain(model.mutation), observed, model.copying(stretch.states, stretch.ploidy)
        priors, first = forward(*parts, backward(*parts, is_wanted), is_wanted).priors, len(stretch.small.records)
        for own, site in enumerate(stretch.sites):
            pairs, is_tame = _pairs_at(chain, priors, first + own), ~site.emitted[:, -1]
            found[own] += 1 - is_tame @ pairs @ is_tame
    return np.minimum(found, 1)


def _pairs_at(chain: Chain, priors: Array, marker: int) -> Array:
    size = chain.allele_start[marker + 1] - chain.allele_start[marker]
    return priors[chain.table_start[marker] : chain.table_start[marker + 1]].reshape(size, size).astype(float)


def _in_stretch(stretch: Stretch, model: PanelModel, window: Window) -> Iterator[tuple[int, Ancestry]]:
    chain, observed, copying = stretch.ready(model)
    small_count, in_core = len(stretch.small.records), np.flatnonzero(window.holds(stretch.site_positions))
    is_wanted = np.zeros(len(chain.order), bool)
    is_wanted[small_count + in_core] = True
    posterior = forward(chain, observed, copying, backward(chain, observed, copying, is_wanted), is_wanted)
    block_of = owners(chain.block_start)[np.argsort(chain.order)]
    strangeness = _strangeness(stretch, model, observed, is_wanted)
    seen = seen_on_contig(stretch.catalog, stretch.positions, observed)
    for own in in_core.tolist():
        marker = small_count + own
        pairs = _pairs_at(chain, posterior.priors, marker)
        first, second = stretch.states[posterior.pairs[block_of[marker]]].tolist()
        likeliest = first, second, float(posterior.pair_probabilities[block_of[marker]])
        others = int(seen[marker] - observed.is_seen[marker])
        yield int(stretch.site_numbers[own]), Ancestry(np.zeros(0), pairs, others, likeliest, float(strangeness[own]))


def _in_window(sample: PanelSample, model: PanelModel, window: Window) -> dict[int, Ancestry]:
    return dict(each for stretch in sample.stretches(window) for each in _in_stretch(stretch, model, window))


def _usual_states(found: Sequence[Ancestry]) -> tuple[int, int] | None:
    """The pair that a sample is, if it is the panel's own: a line, or the hybrid of two."""
    shares = Counter[tuple[int, int]]()
    for first, second, probability in (each.likeliest for each in found if each.likeliest):
        shares[first, second] += probability / len(found)  # type: ignore[assignment]
    if not shares or np.median([each.strangeness for each in found]) > MAX_STRANGENESS_IN_PANEL:
        return None
    pair, share = shares.most_common(1)[0]
    return pair if share > MODEL.usual_share else None


def ancestries(sample: PanelSample, sites: Sites, model: PanelModel, threads: int) -> list[list[Ancestry]]:
    """By place, as they were given to `sites`, and by case."""
    (positions, ploidies, _), found = sites.markers, dict[int, Ancestry]()
    windows = sample.ruler().windows(core_blocks(len(model.weights)))
    windows = [each for each in windows if np.ptp(np.searchsorted(positions, [each.core_start, each.core_end]))]
    for own in tracked(forked_stream(partial(_in_window, sample, model), windows, threads), "panel", len(windows)):
        found |= own
    usual = {
        ploidy: _usual_states([found[each] for each in np.flatnonzero(ploidies == ploidy).tolist()])
        for ploidy in (1, 2)
    }
    # A stranger that shows at some sites passes for one of the panel's at others.
    hidden = float(MODEL.hidden_strangers * np.mean([each.strangeness for each in found.values()] or [0]))
    found = {number: each._replace(strangeness=min(1.0, each.strangeness + hidden)) for number, each in found.items()}
    return [
        sites.ancestries(number, found[number], usual[ploidies[number]]) for number in np.argsort(sites.order).tolist()
    ]
