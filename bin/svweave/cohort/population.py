"""Population statistics of one record, and principal components over many."""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.cohort.copies import allele_copies
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.formats.vcf.genotype_order import all_genotypes
from svweave.jit import kernel

EM_ROUNDS = 200
EM_TOLERANCE = 1e-7
_PCA_BLOCK = 512


@kernel
def _em_frequencies(likelihoods: Array, ploidies: Array, copies: Array, orders: Array, firsts: Array) -> Array:
    """`copies` is genotype × allele for one ploidy after another, each from `firsts` on."""
    alleles = copies.shape[1]
    frequencies, priors, weights = np.full(alleles, 1 / alleles), np.empty(len(copies)), np.empty(len(copies))
    expected = np.empty(alleles)
    for _ in range(EM_ROUNDS):
        for genotype in range(len(copies)):
            priors[genotype], weights[genotype] = orders[genotype], 0.0
            for allele in range(alleles):
                for _ in range(copies[genotype, allele]):
                    priors[genotype] *= frequencies[allele]
        for sample in range(len(ploidies)):
            first, count, total = firsts[ploidies[sample]], firsts[ploidies[sample] + 1] - firsts[ploidies[sample]], 0.0
            for genotype in range(count):
                total += likelihoods[sample, genotype] * priors[first + genotype]
            for genotype in range(count if total > 0 else 0):
                weights[first + genotype] += likelihoods[sample, genotype] / total
        expected[:] = 0
        for genotype in range(len(copies)):
            for allele in range(alleles):
                expected[allele] += weights[genotype] * priors[genotype] * copies[genotype, allele]
        total, change = expected.sum(), 0.0
        for allele in range(alleles if total > 0 else 0):
            change = max(change, abs(expected[allele] / total - frequencies[allele]))
            frequencies[allele] = expected[allele] / total
        if change < EM_TOLERANCE:
            break
    return frequencies


@lru_cache(maxsize=64)
def genotype_copies(allele_count: int, ploidy: int) -> tuple[Array, Array]:
    """Genotype × allele, in VCF order; and the orders in which each can be drawn."""
    copies, factorials = (
        allele_copies(all_genotypes(allele_count, ploidy), allele_count),
        np.cumprod([1, *range(1, ploidy + 1)]),
    )
    return copies.astype(np.uint8), factorials[ploidy] / factorials[copies].prod(axis=1)


@lru_cache(maxsize=64)
def _stacked(allele_count: int, ploidies: tuple[int, ...]) -> tuple[Array, Array, Array]:
    copies, orders = zip(*(genotype_copies(allele_count, ploidy) for ploidy in ploidies), strict=True)
    counts = np.zeros(MAX_PLOIDY + 1, np.int64)
    counts[list(ploidies)] = list(map(len, orders))
    return np.concatenate(copies), np.concatenate(orders), offsets_of(counts)


def em_frequencies(likelihoods: Array, ploidies: Array, allele_count: int) -> Array:
    """Allele frequencies if copies are drawn at random, from sample × genotype likelihoods in VCF order.

    Ploidy 0 skips a sample.
    """
    present = np.flatnonzero(np.bincount(ploidies)[1:]) + 1
    return _em_frequencies(likelihoods, ploidies, *_stacked(allele_count, tuple(present.tolist())))


def genotype_priors(frequencies: Array, ploidy: int) -> Array:
    """In VCF order."""
    copies, orders = genotype_copies(len(frequencies), ploidy)
    return np.asarray(orders * (frequencies**copies).prod(axis=1))


@lru_cache(maxsize=1 << 16)
def hardy_weinberg(heterozygotes: int, copies: int, diploids: int) -> float:
    """The two-sided exact test of Wigginton et al. (2005), for an allele with this many copies."""
    rare = min(copies, 2 * diploids - copies)
    counts = np.arange(rare % 2, rare + 1, 2)
    rare_homozygotes, common_homozygotes = (rare - counts) / 2, diploids - (rare + counts) / 2
    steps = np.log(4 * rare_homozygotes[:-1] * common_homozygotes[:-1]) - np.log(
        (counts[:-1] + 2.0) * (counts[:-1] + 1)
    )
    logs = np.append(0, np.cumsum(steps))
    chances = np.exp(logs - logs.max())
    return min(1.0, float(chances[logs <= logs[heterozygotes // 2] + 1e-9].sum() / chances.sum()))


def hudson_terms(carried: Array, called: Array) -> Array:
    """Numerator and denominator of Hudson's Fst (Bhatia et al. 2013) for each pair of groups; 0 for a tiny group."""
    terms = []
    for one, other in combinations(zip(carried.tolist(), called.tolist(), strict=True), 2):
        if min(one[1], other[1]) < 2:
            terms.append((0.0, 0.0))
            continue
        first, second = one[0] / one[1], other[0] / other[1]
        noise = first * (1 - first) / (one[1] - 1) + second * (1 - second) / (other[1] - 1)
        terms.append(((first - second) ** 2 - noise, first * (1 - second) + second * (1 - first)))
    return np.array(terms).reshape(-1, 2)


class Components:
    """Accumulates the samples' covariance, so memory does not grow with the records."""

    def __init__(self, samples: int) -> None:
        self._covariance, self._block = np.zeros((samples, samples)), np.zeros((_PCA_BLOCK, samples))
        self._count = 0

    def add(self, dosages: Array) -> None:
        """Shares of a sample's copies, NaN where missing. They are scaled as by Patterson et al. (2006)."""
        is_called = ~np.isnan(dosages)
        frequency = float(dosages[is_called].mean()) if is_called.any() else 0.0
        if 0 < frequency < 1:
            self._block[self._count % _PCA_BLOCK] = np.where(is_called, dosages - frequency, 0) / math.sqrt(
                frequency * (1 - frequency)
            )
            self._count += 1
            if self._count % _PCA_BLOCK == 0:
                self._covariance += self._block.T @ self._block

    def first(self, count: int) -> tuple[Array, Array]:
        """Sample × component, each with its largest entry positive; and the shares of variance."""
        rest = self._block[: self._count % _PCA_BLOCK]
        values, vectors = np.linalg.eigh((self._covariance + rest.T @ rest) / max(self._count, 1))
        values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1][:, :count]
        signs = np.sign(vectors[np.abs(vectors).round(9).argmax(axis=0), np.arange(vectors.shape[1])])
        missing = count - vectors.shape[1]
        scores = np.pad(vectors * signs * np.sqrt(values[:count]), ((0, 0), (0, missing)))
        return scores.round(6) + 0.0, np.pad(values[:count] / (values.sum() or 1), (0, missing)).round(6)
