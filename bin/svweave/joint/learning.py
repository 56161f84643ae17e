"""Learn from a cohort, in one window, what the states carry: the panel's, and some further ones.

Each state has a probability for each allele, as in STITCH. It is the expected share of the state's copies that have the
allele, drawn towards what the panel says. The samples are dealt into folds, and each fold is read with what the others
have taught. So no sample confirms itself, and the likelihood is one of data that were held out.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, owners
from svweave.genotype.panel.copying import Chain, Copying
from svweave.genotype.panel.markers import Mutation
from svweave.genotype.panel.posterior import backward, forward
from svweave.genotype.panel.stretches import PanelModel
from svweave.genotype.panel.training import MAX_MUTATION, Tally, rate_of
from svweave.genotype.panel.windows import MAX_STATES
from svweave.genotype.site.parameters import MODEL
from svweave.joint.cohort import CohortWindow, Strand
from svweave.joint.tangles import untangled

FOLDS = 12
# Learning ends when a pass gains less than this share of what all passes have gained.
MIN_PASSES, MAX_PASSES, MIN_GAIN_SHARE = 4, 12, 0.002
# A learned state starts as a haplotype that is drawn at random, and that counts as so many copies.
FIRST_COPIES = 0.1
# However sure the panel is of an allele, it counts as no more copies.
MAX_PANEL_COPIES = 300


class Fitted(NamedTuple):
    """A strand's model, ready for the passes."""

    chain: Chain
    copying: Copying
    states: Array  # the learned ones are numbered after the wild one, which still comes last here


class Learner:
    def __init__(self, window: CohortWindow, strands: Sequence[Strand], learned: int) -> None:
        cohort = window.cohort
        self._window, self._strands, self._learned = window, strands, np.arange(learned) + cohort.states
        # A large panel's states are too many to be learned too.
        self._taught = np.append(np.arange((cohort.states - 1) * (cohort.states <= MAX_STATES)), self._learned)
        self._row_marker = owners(window.layout.allele_start)
        self._mutation = Mutation(*np.median([model.mutation for model in cohort.models], axis=0).tolist())
        self._given = self._by_panel(self._mutation)
        self._folds = min(FOLDS, len(cohort.members))
        self._carried = np.zeros((self._folds, len(self._row_marker), len(self._taught)), np.float32)
        self._carried[:, :, len(self._taught) - learned :] = (
            self._random_haplotypes(learned) * FIRST_COPIES / self._folds
        )
        self._total = self._carried.sum(axis=0)
        self._models = [self._first_model(cohort.models[strand.sample], learned) for strand in strands]
        self._pairs = np.zeros((len(strands), len(window.layout.gaps), 2), np.int16)
        self._pair_probabilities = np.zeros(self._pairs.shape[:2], np.float32)
        self.log_likelihoods = np.zeros(len(strands))

    def _by_panel(self, mutation: Mutation) -> Array:
        """Row × state, without the learned ones."""
        small = self._window.small.emitted(mutation, np.arange(self._window.cohort.states))
        return np.concatenate([small, *(site.emitted for site in self._window.sites)], dtype=np.float32)

    def _random_haplotypes(self, count: int) -> Array:
        """Row × haplotype: shares that are drawn around the wild state's."""
        draws = np.random.default_rng(1).exponential(size=(len(self._row_marker), count)) * self._given[:, -1:]
        return np.asarray(draws / self._by_marker(draws))

    def _by_marker(self, by_row: Array) -> Array:
        """Each row's marker's sum."""
        return np.add.reduceat(by_row, self._window.layout.allele_start[:-1])[self._row_marker]

    @staticmethod
    def _first_model(own: PanelModel, learned: int) -> PanelModel:
        """The learned states start with as much weight as the wild one and an average one have."""
        weights = own.weights / own.weights.sum()
        return own._replace(
            weights=np.append(weights, np.full(learned, (weights[-1] + weights.mean()) / max(learned, 1)))
        )

    def _emitted(self, fold: int) -> Array:
        """Row × state, as the other folds have it."""
        emitted = np.column_stack([self._given, self._given[:, -1:].repeat(len(self._learned), axis=1)])
        carried = np.maximum(self._total - self._carried[fold], 0)
        given = emitted[:, self._taught]
        doubts = 1 - np.maximum.reduceat(given, self._window.layout.allele_start[:-1])[self._row_marker]
        copies = MODEL.contrary_copies / np.maximum(doubts, MODEL.contrary_copies / MAX_PANEL_COPIES)
        copies[len(self._window.small.carriers) :] = MODEL.site_copies
        carried += given * np.where(self._taught < self._given.shape[1], copies, MODEL.learned_copies)
        emitted[:, self._taught] = carried / self._by_marker(carried)
        return emitted

    def in_turn(self) -> Iterator[tuple[int, Array]]:
        """Each strand's number, with what the other folds say that the states emit."""
        for fold in range(self._folds):
            emitted = self._emitted(fold)
            yield from ((number, emitted) for number in self._members(fold))

    def _members(self, fold: int) -> list[int]:
        return [number for number, strand in enumerate(self._strands) if strand.sample % self._folds == fold]

    def fitted(self, number: int, emitted: Array) -> Fitted:
        strand = self._strands[number]
        states = np.insert(strand.states, -1, self._learned)
        chain = self._window.layout._replace(emitted=emitted.take(states, axis=1))
        return Fitted(chain, self._models[number].copying(states, strand.ploidy), states)

    def alone(self, number: int) -> Fitted:
        """By the panel and the sample's own model."""
        window, strand = self._window, self._strands[number]
        model = window.cohort.models[strand.sample]
        parts = [
            window.small.emitted(model.mutation, strand.states),
            self._given[len(window.small.carriers) :, strand.states],
        ]
        chain = window.layout._replace(emitted=np.concatenate(parts))
        return Fitted(chain, model.copying(strand.states, strand.ploidy), strand.states)

    def _read(self, number: int, emitted: Array, carried: Array) -> Tally:
        """Adds the strand's copies to `carried`."""
        strand, (chain, copying, states) = self._strands[number], self.fitted(number, emitted)
        is_wanted, tally = np.ones(len(chain.order), bool), Tally(np.zeros(emitted.shape[1]))
        later = backward(chain, strand.observed, copying, is_wanted)
        posterior = forward(chain, strand.observed, copying, later, is_wanted, counts_copies=True)
        tally.add_switches(chain, posterior, states, strand.ploidy, copying.switch_rate)
        self._pairs[number], self._pair_probabilities[number] = states[posterior.pairs], posterior.pair_probabilities
        carried += posterior.carried[:, len(states) - 1 - len(self._taught) : -1]
        return tally

    def _update_models(self, tallies: list[Tally]) -> None:
        """Each sample's switches and weights are drawn towards the cohort's."""
        switches, bases = sum(each.switches for each in tallies), sum(each.bases for each in tallies)
        rate = float(rate_of(switches, bases, float(np.median([model.switch_rate for model in self._models]))))
        shares = np.sum([each.arrivals for each in tallies], axis=0) + 0.1
        shares *= (MODEL.cohort_switches + len(shares)) / shares.sum()
        for number, tally in enumerate(tallies):
            own_rate = (tally.switches + MODEL.cohort_switches) / (tally.bases + MODEL.cohort_switches / rate)
            model = self._models[number]
            together = (tally.together + MODEL.cohort_switches * model.inbreeding) / (
                tally.diploid_switches + MODEL.cohort_switches
            )
            self._models[number] = model._replace(
                weights=tally.arrivals + shares, switch_rate=own_rate, inbreeding=together
            )

    def _update_mutation(self) -> None:
        small, known = self._window.small, self._taught[self._taught < self._given.shape[1]]
        tally = Tally(np.zeros(0))
        copies = small.copies_by_cell(np.ascontiguousarray(self._total[:, : len(known)]), known)
        tally.add_mutations(small, copies, self._mutation)
        rates = rate_of(tally.mutations, tally.copies, np.array(self._mutation))
        self._mutation = Mutation(*np.minimum(rates, MAX_MUTATION).tolist())
        self._given = self._by_panel(self._mutation)

    def one_pass(self) -> None:
        tallies: dict[int, Tally] = {}
        for fold in range(self._folds):
            emitted, carried = self._emitted(fold), np.zeros_like(self._total)
            for number in self._members(fold):
                tallies[number] = self._read(number, emitted, carried)
                self.log_likelihoods[number] = tallies[number].log_likelihood
            self._total += carried - self._carried[fold]
            self._carried[fold] = carried
        self._update_models([tallies[number] for number in range(len(tallies))])
        self._update_mutation()

    def _untangle(self) -> bool:
        """Whether there was any tangle."""
        layout, count = self._window.layout, len(self._learned)
        sources = untangled(self._pairs, self._pair_probabilities, self._learned)
        by_row = sources[owners(layout.block_start)[np.argsort(layout.order)][self._row_marker]]
        self._carried[:, :, -count:] = np.take_along_axis(self._carried[:, :, -count:], by_row[None], axis=2)
        self._total = self._carried.sum(axis=0)
        return bool((sources != np.arange(count)).any())

    def learn(self) -> None:
        totals: list[float] = []
        for done in range(MAX_PASSES if self._strands else 0):
            self.one_pass()
            was_tangled = len(self._learned) > 1 and 0 < done < MAX_PASSES - 2 and MODEL.untangles and self._untangle()
            totals.append(float(self.log_likelihoods.sum()))
            has_gained = done + 1 < MIN_PASSES or totals[-1] - totals[-2] > MIN_GAIN_SHARE * (totals[-1] - totals[0])
            if not (has_gained or was_tangled):
                break
