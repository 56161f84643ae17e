"""Learn how a sample copies the panel, by expectation and maximisation over a few short windows."""

from dataclasses import dataclass, field

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel.copying import FAR, Chain
from svweave.genotype.panel.markers import Mutation, ReadErrors, SmallMarkers, state_count
from svweave.genotype.panel.posterior import Posterior, backward, forward
from svweave.genotype.panel.stretches import PanelModel, PanelSample
from svweave.genotype.panel.windows import MAX_STATES, core_blocks
from svweave.genotype.site.parameters import MODEL

TRAINING_WINDOWS, MAX_TRAINING_BLOCKS = 12, 4_000
# Training ends sooner if no rate changes by this share.
MAX_ROUNDS, MIN_CHANGE = 6, 0.1
# Each default counts as so many events. No state is ever ruled out.
PRIOR_EVENTS, PRIOR_ARRIVALS = 1.0, 0.5
# A haplotype is never less like its state than like the others.
MAX_MUTATION = Mutation(0.1, 0.1, 0.4, 0.4)
_HIGHEST_RATES = (0.01, 1000, *MAX_MUTATION, *ReadErrors(0.05, 0.9, 0.9))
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
    mutations: Array = field(default_factory=lambda: np.zeros(4))  # as in a `Mutation`
    copies: Array = field(default_factory=lambda: np.zeros(4))
    errors: Array = field(default_factory=lambda: np.zeros(3))  # as in `ReadErrors`
    chances: Array = field(default_factory=lambda: np.zeros(3))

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
        exposures = small.exposures
        terms = np.array(mutation)[:, None] * exposures
        self.mutations += terms / np.maximum(terms.sum(axis=0), 1e-30) @ copies
        self.copies += exposures @ np.bincount(small.first, copies, len(small.carriers))[small.first]

    def add_errors(self, small: SmallMarkers, reads: Array, priors: Array, read_errors: ReadErrors) -> None:
        """Only a homozygote shows a read's error."""
        joint, totals = priors * small.likelihoods_by_noise(reads, read_errors), small.by_marker(reads)
        usual, noisy = joint / (np.bincount(small.cell_marker, joint.sum(axis=0))[small.cell_marker] + 1e-300)
        usual *= (small.first == small.second) & ~small.is_deleted[small.first]
        is_indel, cell_reads = small.is_indel[small.cell_marker], totals[small.cell_marker]
        noisy *= cell_reads > 0
        self.errors += [usual @ (cell_reads - small.agreeing_reads(reads)), noisy @ ~is_indel, noisy @ is_indel]
        self.chances += [usual @ cell_reads, *np.bincount(small.is_indel, totals > 0, 2)]

    def best_model(self) -> PanelModel:
        usual = PanelModel(self.arrivals + PRIOR_ARRIVALS)
        mutation = rate_of(self.mutations, self.copies, np.array(usual.mutation))
        inbreeding = (self.together + usual.inbreeding * PRIOR_EVENTS) / (self.diploid_switches + PRIOR_EVENTS)
        return usual._replace(
            switch_rate=float(rate_of(self.switches, self.bases, usual.switch_rate)),
            inbreeding=inbreeding,
            mutation=Mutation(*mutation.tolist()),
            read_errors=ReadErrors(*rate_of(self.errors, self.chances, np.array(usual.read_errors)).tolist()),
        )


def _rates(model: PanelModel) -> Array:
    return np.log([model.switch_rate, model.inbreeding / (1 - model.inbreeding), *model.mutation, *model.read_errors])


class Stepper:
    """Few reads make EM creep. So a rate that has moved the same way twice is moved further than EM says."""

    def __init__(self) -> None:
        self._last = self._factors = np.zeros(len(_rates(PanelModel(np.ones(1)))))

    @property
    def has_settled(self) -> bool:
        return bool(np.abs(self._last * self._factors).max() < MIN_CHANGE)

    def step(self, before: PanelModel, best: PanelModel) -> PanelModel:
        steps = _rates(best) - _rates(before)
        self._factors, self._last = np.where(steps * self._last > 0, STEP_GROWTH * self._factors, 1), steps
        further = np.clip(steps * (self._factors - 1), -MAX_FURTHER, MAX_FURTHER)
        switch_rate, odds, *rates = np.minimum(np.exp(_rates(best) + further), _HIGHEST_RATES).tolist()
        return PanelModel(best.weights, switch_rate, odds / (1 + odds), Mutation(*rates[:4]), ReadErrors(*rates[4:]))


def train(sample: PanelSample) -> PanelModel:
    count = state_count(sample.catalog)
    model, stepper = PanelModel(np.ones(count)), Stepper()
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
            tally.add_errors(small, stretch.reads, posterior.priors[: len(small.first)], model.read_errors)
        model = stepper.step(model, tally.best_model())
        if stepper.has_settled:
            break
    return model
