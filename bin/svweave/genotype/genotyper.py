"""Genotype every site of a graph: evidence from the reads, then priors, then calls."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import Edit
from svweave.formats.vcf.writer import MAX_PHRED, phred
from svweave.genotype.background.library import Library
from svweave.genotype.calls import Call, no_call, phased, site_calls
from svweave.genotype.haplotypes import UNPHASED, SmallCalls, whole_haplotypes
from svweave.genotype.inference import SITES_PER_PROCESS, Context, Panel, infer
from svweave.genotype.nesting import Nesting
from svweave.genotype.outcomes import Outcome, site_table
from svweave.genotype.panel.site_tables import SiteTable
from svweave.genotype.places import MIN_FRAGMENTS, Place, read_places
from svweave.genotype.sample.ploidy_check import contradicting_ploidy
from svweave.genotype.settings import Settings
from svweave.genotype.site.evidence import Case
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.source import Source
from svweave.graph.sites import Proposal
from svweave.workers import forked_map

# An alignment ends where a fifth of the bases differ. In a sample this far from the graph, SNPs alone often do that.
MAX_DIVERGENCE = 0.05


@dataclass
class Genotypes:
    library: Library
    calls: dict[int, Call] = field(default_factory=dict)  # by record
    moved: dict[int, Edit] = field(default_factory=dict)  # by ALT
    repeated: dict[int, int] = field(default_factory=dict)  # records that list an earlier one's allele again
    new: dict[int, Proposal] = field(default_factory=dict)  # the carried records that the catalog lacks
    other_ploidy: int | None = None  # that the allele fractions fit far better than the stated one
    small: SmallCalls | None = None  # where the panel has imputed them
    tables: list[SiteTable] = field(default_factory=list)  # by their starts, where they were asked for


class _Called(NamedTuple):
    """One place's part of the `Genotypes`."""

    calls: dict[int, Call]
    moved: dict[int, Edit] = {}  # noqa: RUF012
    repeated: dict[int, int] = {}  # noqa: RUF012
    new: dict[int, Proposal] = {}  # noqa: RUF012
    table: SiteTable | None = None


def _summed(call: Call, others: list[tuple[float, Call]]) -> Call:
    """The call is right as often as those for each number of copies agree with it, by their probability and GQ."""
    if call.genotype_quality is None:
        return call
    right = 0.0
    dosages = np.zeros(max(len(other.dosages) for _, other in others))
    for probability, other in others:
        if other.genotype == call.genotype:
            right += probability * (1 - 10 ** (-(other.genotype_quality or 0) / 10))
        dosages[: len(other.dosages)] += probability * np.array(other.dosages)
    dosages /= sum(probability for probability, _ in others) or 1
    quality = min(call.genotype_quality, round(phred(1 - right)))
    return call._replace(genotype_quality=quality, dosages=tuple(dosages.tolist()))


def _phased(part: _Called, is_swapped: bool, quality: int) -> _Called:
    if quality == UNPHASED:
        return part
    return part._replace(calls={record: phased(call, is_swapped, quality) for record, call in part.calls.items()})


def _add_call(calls: dict[int, Call], record: int, call: Call) -> None:
    """Of several alleles that stand in for one record, a carried one speaks for it, and else the most doubtful."""
    rivals = call, calls.get(record, call)
    calls[record] = max(rivals, key=lambda each: (sum(each.genotype), -(each.genotype_quality or 0)))


class Genotyper:
    def __init__(self, source: Source, settings: Settings, threads: int, keeps_tables: bool = False) -> None:
        self.catalog, self._source, self._settings, self._threads = source.catalog, source, settings, threads
        self.places = read_places(source, settings, threads)
        self.panel = Panel(source, settings, threads)
        self._contexts = self._learn_contexts()
        self._nesting = Nesting()
        self._has_second_pass = (
            self.panel.is_used and not settings.is_pool and (settings.small_variants or settings.phase)
        )
        self._keeps_tables = keeps_tables or self._has_second_pass

    def _learn_contexts(self) -> dict[int, list[Context]]:
        """By the number of a place, for each case. A locus needs none."""
        sites = {number: place for number, place in enumerate(self.places) if place.cases and not place.cases[0].prior}
        cases = {number: [case.evidence for case in place.cases] for number, place in sites.items()}
        few, many = ([number for number in sites if (sites[number].ploidy > 2) == is_so] for is_so in (False, True))
        found = self.panel.contexts([cases[number] for number in few], [sites[number].ploidy for number in few])
        found += self.panel.polyploid_contexts([cases[number] for number in many])
        return dict(zip(few + many, found, strict=True))

    def run(self) -> Genotypes:
        result = Genotypes(self._source.library)
        if not self._settings.is_pool:
            result.other_ploidy = contradicting_ploidy(self._plain_profiles(), self._settings.ploidy)
        # What an outer place is called decides how many copies the later ones have.
        called = [self._call(number) for number, place in enumerate(self.places) if place.is_outer]
        inner = [number for number, place in enumerate(self.places) if not place.is_outer]
        called += forked_map(self._call, inner, min(self._threads, 1 + len(inner) // SITES_PER_PROCESS), "calls")
        order = sorted((part.table.start, number) for number, part in enumerate(called) if part.table)
        result.tables = [table for _, number in order if (table := called[number].table)]
        if self._has_second_pass:
            found = whole_haplotypes(self.panel, self.catalog, result.tables, self._settings, self._threads)
            result.small = found.small
            for (_, number), *phase in zip(order, found.is_swapped, found.phase_qualities.tolist(), strict=True):
                called[number] = _phased(called[number], *phase)
        for part in called:
            for record, call in part.calls.items():
                _add_call(result.calls, record, call)
            result.moved |= part.moved
            result.repeated |= part.repeated
            result.new |= part.new
        return result

    def _plain_profiles(self) -> list[Array]:
        """Of lone alleles outside repeats, at the usual ploidy. Among several, a new haplotype looks like a mix."""
        profiles: list[Array] = []
        for evidence, annotations, locus_prior in (place.cases[0] for place in self.places if place.cases):
            is_lone = len(evidence.records) == 1 and evidence.alleles.max() == 1
            if is_lone and evidence.copies == (1,) * self._settings.ploidy and not (evidence.is_repeat or locus_prior):
                profiles += annotations.profiles.values()
        return profiles

    def _outcome(self, place: Place, case: Case, context: Context, probability: float) -> Outcome:
        evidence, has_markers = case.evidence, context.ancestry and context.ancestry.marker_count
        if not (case.prior or evidence.observed >= MIN_FRAGMENTS or has_markers):
            return Outcome(probability, dict.fromkeys(evidence.records, no_call(place.ploidy)), case, context)
        inference = infer(case, context)
        library, is_stranger = self._source.library, not context.tendencies.is_in_panel
        flags_misfit = bool(case.prior) or (is_stranger and library.divergence < MAX_DIVERGENCE)
        flags_depth = is_stranger and not library.is_targeted
        calls = site_calls(inference, case.annotations, place.ploidy, flags_misfit, flags_depth, self._settings.is_pool)
        return Outcome(probability, dict(zip(evidence.records, calls, strict=True)), case, context, inference)

    def outcomes(self, number: int) -> list[Outcome]:
        """Of a place, for each number of copies that the outer places before it may have left."""
        place, found = self.places[number], []
        probabilities: dict[Copies, float] = self._nesting.chances(place.middle, place.ploidy, number)
        for rank, case in enumerate(place.cases):
            context = self._contexts[number][rank] if number in self._contexts else Context(place.ploidy > 2)
            found.append(self._outcome(place, case, context, probabilities.get(case.evidence.copies, 0.0)))
        lost = Call((0,) * place.ploidy, 0.0, int(MAX_PHRED), 0, copy_number=0)
        return [*found, Outcome(probabilities.get((), 0.0), dict.fromkeys(place.records, lost))]

    def _call(self, number: int) -> _Called:
        """With the likeliest number of copies, and no surer than the other numbers allow."""
        place = self.places[number]
        if place.reason:
            return _Called(dict.fromkeys(place.records, no_call(place.ploidy, place.reason)))
        outcomes = self.outcomes(number)
        if place.is_outer:
            inferred = [(each.inference, each.probability) for each in outcomes if each.inference]
            self._nesting.add(number, ((each.evidence, each.posterior, weight) for each, weight in inferred))
        best = max(outcomes, key=lambda each: each.probability)
        calls: dict[int, Call] = {}
        new: dict[int, Proposal] = {}
        for record, call in best.calls.items():
            proposal, stood_in_for = best.discovered.get(record), self.catalog.stand_ins.get(record)
            if proposal and not stood_in_for:
                if max(call.genotype) <= 0:
                    continue
                new[record] = proposal
            if best.probability < 1:
                # Each case numbers the new alleles for itself.
                same = [each for each in outcomes if each.discovered.get(record) == proposal]
                call = _summed(call, [(each.probability, each.calls[record]) for each in same])
            for listed in stood_in_for or [record]:
                _add_call(calls, listed, call)
        table = site_table(self.catalog, place, best) if self._keeps_tables and place.ploidy <= 2 else None
        found = _Called(calls, new=new, table=table if table and len(table.records) else None)
        if not best.case:
            return found
        annotations = best.case.annotations
        return found._replace(moved=annotations.moved if best.inference else {}, repeated=annotations.repeated)
