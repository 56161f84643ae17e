"""Every sample's phased genotypes in one window, by what the cohort has taught, or alone where that fits it better."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, owners
from svweave.genotype.evidence_folder import PROBABILITIES
from svweave.genotype.panel.imputation import impute
from svweave.genotype.panel.phasing import Called, phase
from svweave.genotype.panel.posterior import Posterior, backward, forward
from svweave.genotype.panel.site_tables import NOT_CALLED
from svweave.genotype.panel.stretches import seen_on_contig
from svweave.joint.cohort import CohortWindow, Strand
from svweave.joint.learning import Fitted, Learner
from svweave.joint.sites import CohortSite


class WindowCalls(NamedTuple):
    """The first axis is the sample's."""

    ploidies: Array  # by marker
    genotypes: Array  # marker × 2: alleles or sets, sorted unless a site's; -1 where not called
    is_swapped: Array  # by marker
    phase_errors: Array  # by marker; NaN where not phased
    # Of the small variants
    errors: Array
    dosages: Array  # by row
    # By site, each sample × set × set
    posteriors: list[Array]
    # By block
    pairs: Array  # block × 2 states; -1 where the sample has no copy
    pair_probabilities: Array

    def by_marker(self) -> "WindowCalls":
        """With the sample's axis second, in all that a row is written from."""

        def turned(values: Array) -> Array:
            return np.ascontiguousarray(values.swapaxes(0, 1))

        return self._replace(
            ploidies=turned(self.ploidies),
            genotypes=turned(self.genotypes),
            phase_errors=turned(self.phase_errors),
            errors=turned(self.errors),
            dosages=turned(self.dosages),
        )


def _pooled_best(posterior: Array, classes: Array) -> tuple[int, int]:
    """Sets that are written as the same SVs pool their probability first."""
    is_of = (classes == np.arange(classes.max() + 1)[:, None]).astype(float)
    pooled = is_of @ posterior @ is_of.T
    first, second = divmod(int(np.triu(pooled * (2 - np.eye(len(pooled)))).argmax()), len(pooled))
    within = posterior * np.outer(is_of[first], is_of[second]) * (2 - np.eye(len(posterior)))
    return divmod(int(within.argmax()), len(posterior))


def _site_posterior(site: CohortSite, strand: Strand, prior: Array) -> Array:
    joint = (prior.reshape(len(site.alleles), -1) + 1e-20) * PROBABILITIES[site.likelihoods[strand.sample]].astype(
        float
    )
    joint = joint + joint.T if strand.ploidy == 2 else np.diag(joint.diagonal())
    return np.asarray(joint / joint.sum())


class Caller:
    def __init__(self, window: CohortWindow, classes: list[Array]) -> None:
        """`classes` are by site: for each set, a number that it shares with the sets that are written alike."""
        self._window, self._classes = window, classes
        samples, markers, blocks = len(window.reads), len(window.positions), len(window.layout.gaps)
        self.calls = WindowCalls(
            ploidies=np.zeros((samples, markers), np.int8),
            genotypes=np.full((samples, markers, 2), NOT_CALLED, np.int16),
            is_swapped=np.zeros((samples, markers), bool),
            phase_errors=np.full((samples, markers), np.nan, np.float16),
            errors=np.ones((samples, len(window.small.records)), np.float32),
            dosages=np.zeros((samples, len(window.small.carriers)), np.float32),
            posteriors=[PROBABILITIES[site.posteriors] for site in window.sites],
            pairs=np.full((samples, blocks, 2), -1, np.int16),
            pair_probabilities=np.zeros((samples, blocks), np.float32),
        )

    def _call_small(self, strand: Strand, posterior: Posterior, is_called: Array) -> None:
        small, sample, calls = self._window.small, strand.sample, self.calls
        reads, read_errors = self._window.reads[sample].astype(float), self._window.cohort.models[sample].read_errors
        imputed, own = (
            impute(small, reads, posterior.priors, read_errors, strand.ploidy),
            np.flatnonzero(is_called[: len(small.records)]),
        )
        calls.genotypes[sample, own], calls.errors[sample, own] = imputed.genotypes[own], imputed.errors[own]
        rows = is_called[small.row_marker]
        calls.dosages[sample, rows] = imputed.dosages[rows]

    def _call_sites(self, strand: Strand, posterior: Posterior, is_called: Array, is_alone: bool) -> None:
        window, sample, table_start = self._window, strand.sample, self._window.layout.table_start
        for number, site in enumerate(window.sites):
            marker = len(window.small.records) + number
            if strand.is_own[marker] and (is_alone or site.is_settled[sample]):
                self.calls.genotypes[sample, marker] = site.called[sample]
            elif is_called[marker]:
                found = _site_posterior(site, strand, posterior.priors[table_start[marker] : table_start[marker + 1]])
                self.calls.posteriors[number][sample] = found
                self.calls.genotypes[sample, marker] = _pooled_best(found, self._classes[number])

    def _phase(self, strand: Strand, fitted: Fitted, later: Array) -> None:
        window, sample, own = self._window, strand.sample, strand.is_own
        written = np.concatenate([window.small.written, *(np.arange(len(site.alleles)) for site in window.sites)])
        genotypes = np.maximum(self.calls.genotypes[sample], 0).astype(np.int64) * own[:, None]
        phases = phase(fitted.chain, strand.observed, fitted.copying, later, Called(genotypes, written))
        self.calls.is_swapped[sample, own], self.calls.phase_errors[sample, own] = (each[own] for each in phases)

    def call(self, strand: Strand, fitted: Fitted, is_alone: bool) -> None:
        chain, copying, states = fitted
        is_wanted, sample = np.ones(len(chain.order), bool), strand.sample
        later = backward(chain, strand.observed, copying, is_wanted)
        posterior = forward(chain, strand.observed, copying, later, is_wanted)
        is_called = strand.is_own & (
            seen_on_contig(self._window.cohort.catalog, self._window.positions, strand.observed) > 0
        )
        self.calls.ploidies[sample, strand.is_own] = strand.ploidy
        self._call_small(strand, posterior, is_called)
        self._call_sites(strand, posterior, is_called, is_alone)
        if strand.ploidy == 2:
            self._phase(strand, fitted, later)
        blocks = owners(chain.block_start)[is_called[chain.order]]
        self.calls.pairs[sample, blocks] = np.sort(states[posterior.pairs[blocks]], axis=1)
        self.calls.pair_probabilities[sample, blocks] = posterior.pair_probabilities[blocks]


def log_likelihood(strand: Strand, fitted: Fitted) -> float:
    is_wanted, later = np.zeros(len(fitted.chain.order), bool), np.zeros((0, 0, 0), np.float32)
    return float(forward(fitted.chain, strand.observed, fitted.copying, later, is_wanted).log_likelihoods.sum())


def call_window(window: CohortWindow, learned: int | None, classes: list[Array]) -> WindowCalls:
    """With so many `learned` states; with None, every sample is called alone."""
    strands = [strand for sample in range(len(window.reads)) for strand in window.strands(sample)]
    learner, caller = Learner(window, strands, learned or 0), Caller(window, classes)
    if learned is not None:
        learner.learn()
    for number, emitted in learner.in_turn():
        strand, fitted, is_alone = strands[number], learner.alone(number), True
        if learned is not None:
            taught = learner.fitted(number, emitted)
            is_alone = log_likelihood(strand, fitted) > log_likelihood(strand, taught)
            fitted = fitted if is_alone else taught
        caller.call(strand, fitted, is_alone)
    return caller.calls
