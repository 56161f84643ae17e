"""One locus in one sample: its candidate haplotypes, their likelihoods from dosage, and their priors from markers."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import Kind
from svweave.genotype.loci import markers
from svweave.genotype.loci.depth import Depth, gains_at, profile_numbers
from svweave.genotype.loci.dosage import BIAS_COPIES, Dosage, Measured
from svweave.genotype.loci.drafts import as_site
from svweave.genotype.loci.finding import MIN_CHANGE, changes_copies, length_change
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.fractions import Counts
from svweave.genotype.site.genotypes import Copies, Scored, drawn_chances, from_pairs, score_genotypes
from svweave.genotype.site.haplotypes import Haplotype
from svweave.genotype.site.likelihood import (
    Candidate,
    CopyChange,
    LocusFit,
    SiteLikelihood,
    Weighed,
    condense,
    copy_changes,
    listed,
    support_from_counts,
)
from svweave.graph.footprints import span_of
from svweave.graph.loci import Loci

# Beside the known haplotypes, so many are tried that have a long allele more or less than one of them.
MAX_RECOMBINANTS = 150
# A haplotype whose copies differ from its nearest's has a structure that the panel lacks this often.
NEW_STRUCTURE_SHARE = 0.3
# The odds of a recombinant for each long allele that it has, and of one whose copies no alleles spell
ALLELE_ODDS, UNLISTED_ODDS = 0.3, 0.02
EXTRA_COPIES = (-1, 1, 2, 3, 4, 5, 6, 8, 11, 15)
# A locus with less of the genome's depth was not sequenced, as in a targeted library.
MIN_LEVEL = 0.1


class Counted(NamedTuple):
    """A sample's counts of all the loci's k-mers."""

    loci: Loci
    counts: Array
    depth: Depth
    sees_new_sequence: bool
    ploidies_at: Callable[[Array], Array]


class _Structure(NamedTuple):
    candidate: Candidate
    held: Array  # by segment
    odds: float
    changes: list[CopyChange]


class Locus:
    def __init__(self, counted: Counted, catalog: Catalog, number: int, uses_panel: bool, uses_paralogs: bool) -> None:
        """Without `uses_paralogs`, segments that the genome has outside the locus too are left out."""
        loci, self._counted = counted.loci, counted
        records, own = loci.records[loci.part("record", number)], loci.part("segment", number)
        self.site = site = as_site(catalog, int(loci.start[number]), int(loci.end[number]), records, is_outer=True)
        is_used = loci.segments["is_pulled"][own] | counted.sees_new_sequence
        used = np.flatnonzero(is_used & ((loci.segments["background"][own] == 0) | uses_paralogs))
        used = used[np.argsort(loci.segments["position"][own][used], kind="stable")]
        self._segments, gains = loci.segments[own][used], gains_at(loci, number)[:, used].astype(np.int64)
        self._measured = Measured(
            counted.depth.copies[own][used], counted.depth.variances[own][used], self._segments["bases"]
        )
        self._gains, self._is_fixed = dict(zip(site.alts, gains, strict=True)), np.count_nonzero(gains, axis=0) == 0
        self._profiles = profile_numbers(gains, self._segments)
        self._background = self._segments["background"] * counted.ploidies_at(self._segments["background_position"])
        self._long = [alt for alt in site.alts if changes_copies(site.edits[alt])]
        self._states, self._panel = loci.states[loci.part("state", number)].copy(), site.panel_haplotypes(most=None)
        if not uses_panel:
            self._states["count"] = np.arange(len(self._states)) == self._state_haplotypes().index(())
        own = loci.part("marker", number)
        is_used = loci.markers["is_pulled"][own] | counted.sees_new_sequence
        self._marker_counts = counted.counts[loci.kmer_start[-1] :][own][is_used]
        self._marker_bins = loci.markers["gc_bin"][own][is_used]
        self._patterns = loci.patterns[loci.part("pattern", number)].reshape(-1, len(self._states))[is_used]
        # Without the panel's SNPs, one inside a long allele would pass for a sign of that allele.
        self._has_markers = uses_panel and bool(self._panel) and len(catalog.small.between(site.start, site.end)) > 0

    @property
    def has_distant_paralogs(self) -> bool:
        return bool(self._background[~self._is_fixed].any())

    def _held(self, haplotype: Haplotype) -> Array:
        return np.maximum(sum((self._gains[alt] for alt in haplotype), self._segments["copies"].astype(np.int64)), 0)

    def _structure(self, haplotype: Haplotype) -> _Structure:
        candidate, odds = listed(self.site, haplotype), ALLELE_ODDS ** sum(alt in self._long for alt in haplotype)
        return _Structure(candidate, self._held(haplotype), odds, copy_changes(self.site, candidate))

    def _state_haplotypes(self) -> list[Haplotype]:
        numbers = self._states["haplotype"].tolist()
        return [(~each,) if each < 0 else [*self._panel, ()][each] or () for each in numbers]

    def _listed_structures(self) -> list[_Structure]:
        """The known haplotypes, and recombinants of them that have copies of their own."""
        site, known = self.site, [*(each for each in self._panel if each is not None), *self._state_haplotypes()]
        haplotypes = list(dict.fromkeys([(), *known, *((alt,) for alt in site.alts)]))
        limit, wanted = len(haplotypes) + MAX_RECOMBINANTS, set(self._long)
        seen = {(self._held(each).tobytes(), round(site.change(each) / MIN_CHANGE)) for each in haplotypes}
        for haplotype in haplotypes:
            for other in site.neighbours(haplotype, wanted) if len(haplotypes) < limit else ():
                if (key := (self._held(other).tobytes(), round(site.change(other) / MIN_CHANGE))) not in seen:
                    seen.add(key)
                    haplotypes.append(other)
        return [self._structure(each) for each in haplotypes[:limit]]

    def _unlisted_structures(self, base: _Structure) -> Iterator[_Structure]:
        """With further copies of what a long allele adds or takes, as unequal crossing-over makes them."""
        for alt in {self._gains[alt].tobytes(): alt for alt in self._long if self._gains[alt].any()}.values():
            edit = self.site.edits[alt]
            size, unit = abs(length_change(edit)), self._gains[alt] * np.sign(length_change(edit))
            for extra in EXTRA_COPIES:
                if (held := base.held + extra * unit).min() >= 0:
                    candidate = base.candidate._replace(change=base.candidate.change + extra * size, is_unlisted=True)
                    changes = [CopyChange(*span_of(edit), extra)] * (edit.kind in (Kind.DEL, Kind.DUP))
                    yield _Structure(candidate, held, UNLISTED_ODDS * base.odds / extra**2, base.changes + changes)

    def _alike(self, structures: list[_Structure], others: list[_Structure]) -> Array:
        """Those that have the same copies are one call, whichever alleles spell them."""
        changes, other_changes = (np.array([each.candidate.change for each in own]) for own in (structures, others))
        is_alike = np.abs(np.subtract.outer(changes, other_changes)) < MIN_CHANGE / 2
        held, other_held = (np.array([each.held for each in own]) for own in (structures, others))
        rows, columns = is_alike.nonzero()
        # Two spellings of one event differ in the few k-mers that each copy has for itself.
        differing = np.abs(held[rows] - other_held[columns]) @ self._segments["bases"]
        is_alike[rows, columns] = differing < MIN_CHANGE
        return np.asarray(is_alike)

    def _scored(self, dosage: Dosage, structures: list[_Structure], copies: Copies) -> Scored:
        held, costs = np.array([each.held for each in structures]), -np.log([each.odds for each in structures])
        return score_genotypes(
            copies, lambda members: dosage.log_likelihoods(held, members, np.array(copies), self._background), costs
        )

    def _counts(self, structures: list[_Structure]) -> Counts:
        """Each segment's depth, as so many Poisson counts as it is exact."""
        measured, held = self._measured, np.array([each.held for each in structures], float)
        singles = 1 / (measured.variances + BIAS_COPIES**2)
        return Counts(measured.depths * singles, held, self._background + BIAS_COPIES, held @ singles)

    def _structures(self, dosage: Dosage, copies: Copies) -> list[_Structure]:
        structures = self._listed_structures()
        odds, (members, fits) = np.log([each.odds for each in structures]), self._scored(dosage, structures, copies)
        bases = dict.fromkeys(members[(fits + odds[members].sum(axis=1)).argmax()].tolist())
        beyond = [each for base in bases for each in self._unlisted_structures(structures[base])]
        beyond = list({each.held.tobytes(): each for each in sorted(beyond, key=lambda each: each.odds)}.values())
        is_spelled = np.asarray(self._alike(beyond, structures).any(axis=1) if beyond else [])
        beyond = [each for each, is_known in zip(beyond, is_spelled, strict=True) if not is_known]
        held = np.array([each.held for each in structures])
        for each in sorted(beyond, key=lambda each: -each.odds)[:MAX_RECOMBINANTS]:
            nearest = structures[(np.abs(held - each.held) @ self._segments["bases"]).argmin()].candidate.haplotype
            structures.append(each._replace(candidate=each.candidate._replace(haplotype=nearest)))
        return structures

    def _emitted(self, structures: list[_Structure], is_alike: Array, own: Array, weights: Array) -> Array:
        """State × candidate: the structure of a haplotype that is nearest to that state."""
        is_own, counts = own[:, None] == np.arange(len(structures)), self._states["count"]
        odds = np.array([each.odds for each in structures]) * ~is_alike[own[counts > 0]].any(axis=0)
        others = (1 - NEW_STRUCTURE_SHARE) * weights @ is_own + NEW_STRUCTURE_SHARE * odds / (odds.sum() or 1)
        novelty = markers.novelty(self._patterns, counts, is_alike[np.ix_(own, own)])
        return np.asarray((1 - novelty) * is_own + novelty * others)

    def _state_pairs(self, level: float, weights: Array, copies: Copies) -> Array:
        """A polyploid's are the states' frequencies, on the diagonal."""
        singles = level * self._counted.depth.per_copy * self._counted.depth.gc_weights[self._marker_bins]
        used = slice(None if self._has_markers else 0)
        measured = (self._marker_counts / singles)[used], 1 / singles[used], self._patterns[used], weights
        if len(copies) > 2:
            return np.diag(markers.frequencies(*measured, sum(copies)))
        return markers.pair_chances(*measured, (copies[0], sum(copies[1:])))

    def likelihood(self, copies: Copies) -> SiteLikelihood | None:
        """None where the reads do not cover the locus."""
        site, usual = self.site, sum(copies) * self._segments["copies"] + self._background
        if self._is_fixed.all():
            return None
        dosage = Dosage(self._measured, self._profiles, self._is_fixed, usual)
        if dosage.level() < MIN_LEVEL:
            return None
        structures = self._structures(dosage, copies)
        scored, is_alike = self._scored(dosage, structures, copies), self._alike(structures, structures)
        candidates, haplotypes = [each.candidate for each in structures], self._state_haplotypes()
        own = np.array([candidates.index(listed(site, haplotype)) for haplotype in haplotypes])
        weights = np.maximum(self._states["count"], ALLELE_ODDS)
        pairs = self._state_pairs(dosage.level(), weights / weights.sum(), copies)
        emitted = self._emitted(structures, is_alike, own, weights / weights.sum())
        if len(copies) == 2:
            prior = from_pairs(scored.members, emitted.T @ pairs @ emitted)
        else:
            prior = drawn_chances(scored.members.astype(np.int16), (pairs.diagonal() @ emitted)[None], 0.0)[0]

        best = scored.members[(prior * np.exp(scored.log_likelihood - scored.log_likelihood.max())).argmax()]
        totals = np.array(copies) @ [structures[each].held for each in best] + self._background
        gives = (emitted @ is_alike[best].T).T  # copy × state
        nearest = (gives * pairs.diagonal()).argmax(axis=1)
        if len(copies) == 2:
            nearest = np.array(divmod(int((pairs * np.outer(*gives)).argmax()), len(own)))
        states, level = self._states["haplotype"][nearest], dosage.level(totals)
        single = level * self._counted.depth.per_copy
        weighed = Weighed(
            candidates,
            scored,
            self._counts(structures),
            single * sum(copies),
            np.full(len(structures), single),
            support_from_counts(site, haplotypes, self._marker_counts, self._patterns),
        )
        found = condense(site, [], weighed, copies, most=len(structures))
        found.is_alike, found.unlisted_chance = is_alike, dosage.unlisted_chance(totals, ~self._segments["is_specific"])
        found.copy_changes = [each.changes for each in structures]
        found.locus = LocusFit(
            site.start,
            site.end,
            prior,
            {site.record_of[alt] for alt in self._long},
            tuple(states.tolist()) if self._has_markers else (),
            self._segments["position"],
            self._measured.depths / level,
            totals,
        )
        return found
