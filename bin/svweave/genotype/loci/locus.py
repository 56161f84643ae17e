"""One duplicated locus in one sample. Depth and junctions are its evidence, and its markers give the prior."""

from dataclasses import replace

import numpy as np

from svweave.arrays import Array
from svweave.genotype.loci.depth import Counted, gains_at, profile_numbers
from svweave.genotype.loci.dosage import BIAS_COPIES, Dosage, Measured
from svweave.genotype.loci.junctions import Junctions
from svweave.genotype.loci.states import States
from svweave.genotype.loci.structures import Structure, Structures, copies_table
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.condensing import Scoring, condense, support_from_counts
from svweave.genotype.site.evidence import Case, LocusNotes
from svweave.genotype.site.fractions import Counts
from svweave.genotype.site.genotypes import Copies, Scored, score_genotypes
from svweave.genotype.site.site import site_over

# A locus with less of the genome's depth was not sequenced, as in a targeted library.
MIN_LEVEL = 0.1


class Locus:
    def __init__(self, counted: Counted, catalog: Catalog, number: int, uses_panel: bool, uses_paralogs: bool) -> None:
        """Without `uses_paralogs`, segments that the genome has outside the locus too are left out."""
        loci, depth = counted.loci, counted.depth
        span = int(loci.start[number]), int(loci.end[number])
        self.site = site_over(catalog, span, loci.records[loci.part("record", number)].tolist(), is_outer=True)
        rows = loci.part("segment", number)
        segments = loci.segments[rows]
        is_used = (segments["is_pulled"] | counted.sees_new_sequence) & ((segments["background"] == 0) | uses_paralogs)
        used = np.flatnonzero(is_used)[np.argsort(segments["position"][is_used], kind="stable")]
        gains = gains_at(loci, number)[:, used].astype(np.int64)

        self._segments = segments[used]
        self._measured = Measured(depth.copies[rows][used], depth.variances[rows][used], self._segments["bases"])
        self._is_fixed = np.count_nonzero(gains, axis=0) == 0
        self._profiles = profile_numbers(gains, self._segments)
        self._elsewhere = self._segments["background"] * counted.ploidies_at(self._segments["background_position"])
        self._kmer_depth = depth.background.rate
        self._structures = Structures(self.site, self._segments, dict(zip(self.site.alleles, gains, strict=True)))
        self._states = States(counted, number, self.site, uses_panel)
        self._junctions = Junctions(self.site, self._states, self._structures.long_alleles)

    @property
    def has_distant_paralogs(self) -> bool:
        return bool(self._elsewhere[~self._is_fixed].any())

    def _scored(self, dosage: Dosage, structures: list[Structure], copies: Copies) -> Scored:
        table, costs = copies_table(structures), -np.log([each.odds for each in structures])
        # Further copies that no alleles spell are only reported as some, and lack their junctions.
        haplotypes = [() if each.candidate.is_unlisted else each.candidate.haplotype for each in structures]

        def score(members: Array) -> Array:
            by_depth = dosage.log_likelihoods(table, members, np.array(copies), self._elsewhere)
            single = dosage.level() * self._kmer_depth
            return np.asarray(by_depth + self._junctions.log_likelihoods(haplotypes, members, np.array(copies), single))

        return score_genotypes(copies, score, costs)

    def _counts(self, structures: list[Structure]) -> Counts:
        """Each segment's depth, as so many Poisson counts as it is exact."""
        table = copies_table(structures).astype(float)
        singles = 1 / (self._measured.variances + BIAS_COPIES**2)
        return Counts(self._measured.depths * singles, table, self._elsewhere + BIAS_COPIES, table @ singles)

    def _tried(self, dosage: Dosage, copies: Copies) -> list[Structure]:
        """Those that the alleles spell, and the best of them with further copies."""
        listed = self._structures.listed(self._states.known)
        members, log_likelihood = self._scored(dosage, listed, copies)
        log_odds = np.log([each.odds for each in listed])
        best = members[(log_likelihood + log_odds[members].sum(axis=1)).argmax()].tolist()
        return [*listed, *self._structures.unlisted(listed, [listed[number] for number in dict.fromkeys(best)])]

    def case(self, copies: Copies) -> Case | None:
        """None where the reads do not cover the locus."""
        if self._is_fixed.all():
            return None
        site, states, segments = self.site, self._states, self._segments
        dosage = Dosage(
            self._measured, self._profiles, self._is_fixed, sum(copies) * segments["copies"] + self._elsewhere
        )
        if dosage.level() < MIN_LEVEL:
            return None
        structures = self._tried(dosage, copies)
        scored = self._scored(dosage, structures, copies)
        is_alike = self._structures.alike(structures, structures)
        prior = states.prior(structures, is_alike, dosage.level(), copies)

        likelihood = np.exp(scored.log_likelihood - scored.log_likelihood.max())
        best = scored.members[(prior.by_genotype(scored.members) * likelihood).argmax()]
        best_copies = np.array(copies) @ copies_table(structures)[best] + self._elsewhere
        level = dosage.level(best_copies)
        one_copy = level * self._kmer_depth
        scoring = Scoring(
            candidates=[each.candidate for each in structures],
            genotypes=scored,
            counts=self._counts(structures),
            observed=one_copy * sum(copies),
            expected=np.full(len(structures), one_copy),
            support=support_from_counts(site, states.haplotypes, states.marker_counts, states.patterns),
        )
        as_site, _ = condense(site, [], scoring, copies, most=len(structures))
        evidence = replace(
            as_site.evidence,
            is_alike=is_alike,
            copy_changes=[each.changes for each in structures],
            unlisted=dosage.unlisted_chance(best_copies, ~segments["is_specific"]),
        )
        notes = LocusNotes(
            start=site.start,
            end=site.end,
            long_records={site.alleles[alt].record for alt in self._structures.long_alleles},
            nearest=states.nearest(prior, is_alike[best]),
            positions=segments["position"],
            depths=self._measured.depths / level,
            copies=best_copies,
        )
        return Case(evidence, as_site.annotations._replace(locus=notes), prior)
