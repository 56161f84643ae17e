"""Population statistics of one record."""

from functools import lru_cache
from itertools import combinations

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.formats.vcf.genotype_order import all_genotypes, genotype_count
from svweave.formats.vcf.genotypes import LIKELIHOOD_OF_PL
from svweave.jit import kernel

EM_ROUNDS = 200
EM_TOLERANCE = 1e-7


@kernel
def _add_weights(phred_likelihoods: Array, is_chosen: Array, priors: Array, weights: Array) -> None:
    """Adds each chosen sample's likelihoods, divided by their mean under the priors."""
    for sample in range(len(is_chosen)):
        if is_chosen[sample]:
            scaled, total = phred_likelihoods[sample], 0.0
            for genotype in range(len(priors)):
                total += LIKELIHOOD_OF_PL[scaled[genotype]] * priors[genotype]
            for genotype in range(len(priors) if total > 0 else 0):
                weights[genotype] += LIKELIHOOD_OF_PL[scaled[genotype]] / total


@kernel
def _em_frequencies(
    phred_likelihoods: Array, ploidies: Array, genotypes: Array, orders: Array, firsts: Array, allele_count: int
) -> Array:
    """`genotypes` is genotype × copy, padded with -1, for one ploidy after another, each from `firsts` on."""
    frequencies, priors, weights = np.full(allele_count, 1 / allele_count), np.empty(len(orders)), np.empty(len(orders))
    expected = np.empty(allele_count)
    for _ in range(EM_ROUNDS):
        weights[:], expected[:] = 0.0, 0.0
        for genotype in range(len(orders)):
            priors[genotype] = orders[genotype]
            for allele in genotypes[genotype]:
                priors[genotype] *= frequencies[allele] if allele >= 0 else 1.0
        for ploidy in range(1, len(firsts) - 1):
            first, end = firsts[ploidy], firsts[ploidy + 1]
            if first < end:
                _add_weights(phred_likelihoods, ploidies == ploidy, priors[first:end], weights[first:end])
        for genotype in range(len(orders)):
            for allele in genotypes[genotype]:
                if allele >= 0:
                    expected[allele] += weights[genotype] * priors[genotype]
        total, change = expected.sum(), 0.0
        for allele in range(allele_count if total > 0 else 0):
            change = max(change, abs(expected[allele] / total - frequencies[allele]))
            frequencies[allele] = expected[allele] / total
        if change < EM_TOLERANCE:
            break
    return frequencies


@lru_cache(maxsize=64)
def _orders(allele_count: int, ploidy: int) -> Array:
    """In how many orders each genotype can be drawn."""
    genotypes, orders = all_genotypes(allele_count, ploidy), np.full(genotype_count(allele_count, ploidy), 1.0)
    for copy in range(ploidy):
        orders *= (copy + 1) / (genotypes[:, : copy + 1] == genotypes[:, [copy]]).sum(axis=1)
    return orders


@lru_cache(maxsize=64)
def _stacked(allele_count: int, ploidies: tuple[int, ...]) -> tuple[Array, Array, Array]:
    orders = [_orders(allele_count, ploidy) for ploidy in ploidies]
    padded = [
        np.pad(all_genotypes(allele_count, ploidy), ((0, 0), (0, max(ploidies) - ploidy)), constant_values=-1)
        for ploidy in ploidies
    ]
    counts = np.zeros(MAX_PLOIDY + 1, np.int64)
    counts[list(ploidies)] = list(map(len, orders))
    return np.concatenate(padded), np.concatenate(orders), offsets_of(counts)


def em_frequencies(phred_likelihoods: Array, ploidies: Array, allele_count: int) -> Array:
    """Allele frequencies if copies are drawn at random, from sample × genotype PL in VCF order.

    Ploidy 0 skips a sample.
    """
    present = np.flatnonzero(np.bincount(ploidies)[1:]) + 1
    return _em_frequencies(phred_likelihoods, ploidies, *_stacked(allele_count, tuple(present.tolist())), allele_count)


def genotype_priors(frequencies: Array, ploidy: int) -> Array:
    """In VCF order."""
    count = len(frequencies)
    return np.asarray(_orders(count, ploidy) * frequencies[all_genotypes(count, ploidy)].prod(axis=1))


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
