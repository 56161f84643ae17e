"""From the probabilities of a site's genotypes to each record's genotype, and how sure that is."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.site.evidence import Evidence
from svweave.genotype.site.genotypes import are_alike
from svweave.genotype.site.parameters import MODEL


class RecordGenotype(NamedTuple):
    by_copy: list[int]  # the called genotype's candidates
    candidates: list[int]  # the same in the order of their alleles here
    alleles: list[int]
    right: float  # the probability that the genotype is right, or as good as right
    right_if_listed: float  # the same, if no haplotype is unlisted
    lacking: float  # that the sample has neither the called ALT nor one like it; for 0/0, that it has no ALT
    dosages: Array  # by allele, from REF to the last that any candidate has


def best_genotype(evidence: Evidence, posterior: Array) -> int:
    """Near-duplicate haplotypes pool their probability first, so that together they can outvote the reference."""
    left, best, most = posterior.copy(), 0, 0.0
    while left.sum() > most:
        is_like = are_alike(evidence.members, evidence.members[left.argmax()], evidence.is_alike)
        if (pooled := float(posterior @ is_like)) > most:
            best, most = int((posterior * is_like).argmax()), pooled
        left[is_like] = 0
    return best


def trusted_shares(evidence: Evidence, is_carrier: bool) -> Array:
    """By genotype: the probability that a call of a record's ALT, or of none, is right if that genotype is."""
    has_own_alleles = np.array([each.has_own_alleles for each in evidence.candidates])
    unlisted = np.where(has_own_alleles[evidence.members].all(axis=1), evidence.unlisted * evidence.own_share, 1)
    return np.asarray(1 - (MODEL.wrong_if_unlisted if is_carrier else MODEL.missed_if_unlisted) * unlisted)


def record_genotypes(
    evidence: Evidence, posterior: Array, spelling_records: Collection[int] = ()
) -> Iterator[RecordGenotype]:
    """A carrier is right if its haplotypes are like the true ones. So is any call of the `spelling_records`."""
    members, is_alike = evidence.members, evidence.is_alike
    chosen = members[best_genotype(evidence, posterior)]
    is_like_chosen = are_alike(members, chosen, is_alike)
    trusted = [posterior * trusted_shares(evidence, is_carrier) for is_carrier in (False, True)]
    dosages = np.bincount(members.ravel(), posterior.repeat(len(chosen)), len(evidence.candidates))
    for record, alleles in zip(evidence.records, evidence.alleles.T, strict=True):
        called = sorted(chosen.tolist(), key=lambda number: (alleles[number], evidence.candidates[number].change))
        is_right = (np.sort(alleles[members], axis=1) == alleles[called]).all(axis=1)
        carriers = [number for number in called if alleles[number] and not is_alike[number, 0]]
        if carriers or record in spelling_records:
            is_right |= is_like_chosen
        lacks = (alleles == 0) & ~is_alike[carriers].any(axis=0)
        yield RecordGenotype(
            by_copy=chosen.tolist(),
            candidates=called,
            alleles=alleles[called].tolist(),
            right=float(trusted[bool(alleles[called].any())][is_right].sum()),
            right_if_listed=float(posterior[is_right].sum()),
            lacking=float(posterior @ lacks[members].all(axis=1)),
            dosages=np.bincount(alleles, dosages),
        )
