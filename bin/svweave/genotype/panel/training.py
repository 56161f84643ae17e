"""Learn how a sample copies the panel, by expectation and maximisation over a few short windows."""

import math
from dataclasses import dataclass, field

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel.copying import FAR, Chain, backward
from svweave.genotype.panel.markers import Mutation, SmallMarkers, state_count
from svweave.genotype.panel.posterior import Posterior, forward
from svweave.genotype.panel.stretches import PanelModel, PanelSample
from svweave.genotype.panel.windows import MAX_STATES, core_blocks
from svweave.genotype.site.parameters import MODEL

TRAINING_WINDOWS, MAX_TRAINING_BLOCKS = 12, 4_000
MAX_ROUNDS = 8
# Training ends when a round gains less.
MIN_GAIN_NATS = 2.0
# Each default counts as so many events. No state is ever ruled out.
PRIOR_EVENTS, PRIOR_ARRIVALS = 1.0, 0.5
# A haplotype is never less like its state than like the others.
MAX_MUTATION = Mutation(0.1, 0.4, 0.4)
MAX_INBREEDING, MAX_READ_ERROR = 0.999, 0.1
STEP_GROWTH, MAX_FURTHER = 2.0, 1.0


def rate_of(events: float | Array, exposure: float | Array, default: float | Array) -> Array:
    """The default counts as one event in as long as it would take, but never for more than the data's own exposure."""
    worth = np.minimum(PRIOR_EVENTS / np.asarray(default), np.maximum(exposure, 1))
    return np.asarray((events + default * worth) / (exposure + worth))


@dataclass
class Tally:
    """Expected events, each with the number of chances that it had."""

    arrivals: Array
    log_likelihood: float = 0.0
    switches: float = 0.0
    bases: float = 0.0
    together: float = 0.0
    diploid_switches: float = 0.0
    mutations: Array = field(default_factory=lambda: np.zeros(3))
    copies: Array = field(default_factory=lambda: np.zeros(3))
    errors: float = 0.0
    reads: float = 0.0

    def add_switches(self, chain: Chain, posterior: Posterior, states: Array, ploidy: int, rate: float) -> None:
        by_copy, is_inside = posterior.switches @ [0.5, 1], chain.gaps < FAR
        self.arrivals[states] += posterior.arrivals
        self.log_likelihood += posterior.log_likelihoods.sum()
        # Over a long gap a copy may switch many times, and is seen to once.
        events = rate * chain.gaps[is_inside]
        self.switches += by_copy[is_inside] @ (events / -np.expm1(-events))
        self.bases += chain.gaps[is_inside].sum()
        if ploidy == 2:
            self.together += posterior.switches[:, 1].sum()
            self.diploid_switches += by_copy.sum()

    def add_mutations(self, small: SmallMarkers, copies: Array, mutation: Mutation) -> None:
        """`copies` are by cell."""
        exposures = small.exposures()
        terms = np.array(mutation)[:, None] * exposures
        self.mutations += terms / np.maximum(terms.sum(axis=0), 1e-30) @ copies
        self.copies += exposures @ np.bincount(small.first, copies, len(small.carriers))[small.first]

    def add_errors(self, small: SmallMarkers, reads: Array, priors: Array, read_error: float) -> None:
        """Only a homozygote shows them."""
        joint = priors * small.likelihoods(reads, read_error)
        is_plain = (small.first == small.second) & ~small.is_deleted[small.first]
        chances = is_plain * joint / (np.bincount(small.cell_marker, joint)[small.cell_marker] + 1e-300)
        totals = small.by_marker(reads)[small.cell_marker]
        self.errors += chances @ (totals - small.agreeing_reads(reads))
        self.reads += chances @ totals

    def best_model(self) -> PanelModel:
        usual = PanelModel(self.arrivals + PRIOR_ARRIVALS)
        mutation = rate_of(self.mutations, self.copies, np.array(usual.mutation))
        inbreeding = (self.together + usual.inbreeding * PRIOR_EVENTS) / (self.diploid_switches + PRIOR_EVENTS)
        return usual._replace(
            switch_rate=float(rate_of(self.switches, self.bases, usual.switch_rate)),
            inbreeding=inbreeding,
            mutation=Mutation(*mutation.tolist()),
            read_error=float(rate_of(self.errors, self.reads, usual.read_error)),
        )


def _rates(model: PanelModel) -> Array:
    return np.log([model.switch_rate, model.inbreeding / (1 - model.inbreeding), model.read_error, *model.mutation])


class Stepper:
    """Few reads make EM creep. So a rate that has moved the same way twice is moved further than EM says."""

    def __init__(self) -> None:
        self._last = self._factors = np.zeros(len(_rates(PanelModel(np.ones(1)))))

    def step(self, before: PanelModel, best: PanelModel) -> PanelModel:
        steps = _rates(best) - _rates(before)
        self._factors, self._last = np.where(steps * self._last > 0, STEP_GROWTH * self._factors, 1), steps
        further = np.clip(steps * (self._factors - 1), -MAX_FURTHER, MAX_FURTHER)
        switch_rate, odds, read_error, *mutation = np.exp(_rates(best) + further).tolist()
        bounded = Mutation(*np.minimum(mutation, MAX_MUTATION).tolist())
        inbreeding = min(odds / (1 + odds), MAX_INBREEDING)
        return PanelModel(best.weights, switch_rate, inbreeding, bounded, min(read_error, MAX_READ_ERROR))


def train(sample: PanelSample) -> PanelModel:
    count = state_count(sample.catalog)
    model, before, stepper = PanelModel(np.ones(count)), -math.inf, Stepper()
    if not MODEL.learns_copying:
        return model
    windows = sample.ruler().samples(TRAINING_WINDOWS, min(MAX_TRAINING_BLOCKS, core_blocks(min(count, MAX_STATES))))
    stretches = [stretch for window in windows for stretch in sample.stretches(window)]
    for _ in range(MAX_ROUNDS):
        tally = Tally(np.zeros(count))
        for stretch in stretches:
            parts, small = stretch.ready(model), stretch.small
            is_wanted = np.ones(len(parts[0].order), bool)
            posterior = forward(*parts, backward(*parts, is_wanted), is_wanted, counts_copies=True)
            tally.add_switches(parts[0], posterior, stretch.states, stretch.ploidy, model.switch_rate)
            tally.add_mutations(small, small.copies_by_cell(posterior.carried, stretch.states), model.mutation)
            tally.add_errors(small, stretch.reads, posterior.priors[: len(small.first)], model.read_error)
        model = stepper.step(model, tally.best_model())
        import os

        if os.environ.get("DBG"):
            print(round(tally.log_likelihood, 1), model[1:], (model.weights / model.weights.sum())[-8:].round(3))
        if abs(tally.log_likelihood - before) < MIN_GAIN_NATS:
            break
        before = tally.log_likelihood
    return model
