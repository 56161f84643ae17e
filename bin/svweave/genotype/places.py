"""Get the evidence of every site and locus of a graph, from the outermost in."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from svweave.arrays import owners
from svweave.genotype.inference import Context, infer
from svweave.genotype.loci.depth import Counted, learn_depth
from svweave.genotype.loci.finding import short_parts
from svweave.genotype.loci.locus import Locus
from svweave.genotype.nesting import Nesting
from svweave.genotype.settings import Settings
from svweave.genotype.site.catalog import RELEASE_EVERY
from svweave.genotype.site.evidence import Case, Reading
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.site import MAX_SITE_ALLELES, Site, load_site
from svweave.genotype.source import Source
from svweave.mapping.index.kmer_table import K
from svweave.workers import forked_map

# Less than this is no evidence: no fragment was seen, and hardly one was expected.
MIN_FRAGMENTS = 0.5
# A site is read for so many numbers of copies that the outer sites may leave it, if each has this chance.
MAX_CASES, MIN_CASE_CHANCE = 3, 1e-3
# A sample that has less of the k-mers that its depth predicts is too distant for their dosage to mean anything.
MIN_KMER_SHARE = 0.4


class Place(NamedTuple):
    """A site or a locus, with a case for each number of copies that it may have."""

    records: list[int]
    middle: int
    ploidy: int
    is_outer: bool
    cases: list[Case]  # the likeliest first; none if every copy is surely lost
    reason: str = ""  # why it is not genotyped

    def without(self, records: set[int]) -> "Place":
        kept = [record for record in self.records if record not in records]
        return self._replace(records=kept, cases=[case.without(records) for case in self.cases])


class _Read(NamedTuple):
    place: Place  # a site's still without its cases
    readings: list[Reading]


class _Reader:
    def __init__(self, source: Source, settings: Settings, threads: int) -> None:
        self._source, self._catalog, self._settings, self._threads = source, source.catalog, settings, threads
        self._ploidies_at = partial(settings.ploidies_at, self._catalog.reference)
        self._ploidies = self._ploidies_at(self._catalog.sites.start)
        # From the outer sites' reads alone, to know which cases are worth reading
        self._nesting = Nesting()
        self._places: list[_Read] = []
        self._done: set[int] = set()

    def places(self) -> list[_Read]:
        """Outermost first. The sites of a locus that its k-mers cannot settle are read as any others."""
        counted, rounds = self._counted(), self._outer_rounds()
        in_loci, parts = set(counted.loci.records.tolist() if counted else ()), list[Site]()
        for numbers in rounds:
            self._read_sites(numbers, in_loci)
        if counted:
            found = forked_map(partial(self._locus, counted), range(len(counted.loci.start)), self._threads, "loci")
            in_loci = {record for place in found if place for record in place.records}
            parts = self._short_parts(in_loci)
            short = {record for part in parts for record in part.listed}
            self._add([_Read(place.without(short), []) for place in found if place])
        for later in (*rounds, range(len(self._ploidies))):
            self._read_sites(later, in_loci)
        self._add(forked_map(self._read, parts, self._threads, "sites in loci"))
        return self._places

    def _outer_rounds(self) -> list[list[int]]:
        """A site comes in a later round than the outer sites that it overlaps."""
        sites = self._catalog.sites
        rounds = np.zeros(int(sites.is_outer.sum()), np.int64)
        for number in range(len(rounds)):
            overlaps = (sites.start[:number] < sites.end[number]) & (sites.end[:number] > sites.start[number])
            rounds[number] = rounds[:number][overlaps].max(initial=-1) + 1
        return [np.flatnonzero(rounds == number).tolist() for number in range(rounds.max(initial=-1) + 1)]

    def _counted(self) -> Counted | None:
        loci, source, library = self._catalog.loci, self._source, self._source.library
        if not loci or library.is_targeted:
            return None
        depth = learn_depth(loci, source.locus_counts, self._catalog.reference.offsets, self._ploidies_at)
        expected = library.rate * library.mates * (library.read_length - K + 1)
        if depth.background.rate <= max(MIN_KMER_SHARE * expected, 0):
            return None
        return Counted(loci, source.locus_counts, depth, source.sees_new_sequence, self._ploidies_at)

    def _read_sites(self, numbers: Iterable[int], in_loci: set[int]) -> None:
        records_of = self._catalog.sites.records_of
        own = [each for each in numbers if each not in self._done and in_loci.isdisjoint(records_of(each).tolist())]
        self._done.update(own)
        self._add(forked_map(self._site, own, self._threads, "sites"))

    def _add(self, places: list[_Read]) -> None:
        for place, readings in places:
            if place.is_outer:
                probabilities = self._nesting.chances(place.middle, place.ploidy, len(self._places))
                cases = place.cases or [each.case for each in readings if each.case.evidence.observed >= MIN_FRAGMENTS]
                inferred = (infer(case, Context(place.ploidy > 2)) for case in cases)
                weighted = (
                    (each.evidence, each.posterior, probabilities.get(each.evidence.copies, 0.0)) for each in inferred
                )
                self._nesting.add(len(self._places), weighted)
            self._places.append(_Read(place, readings))

    def _likely_copies(self, position: int, ploidy: int) -> list[Copies]:
        chances = self._nesting.chances(position, ploidy, len(self._places))
        return [copies for copies, chance in chances.items() if copies and chance >= MIN_CASE_CHANCE][:MAX_CASES]

    def _site(self, number: int) -> _Read:
        if number % RELEASE_EVERY == 0:
            self._catalog.release()
        return self._read(load_site(self._catalog, number))

    def _short_parts(self, in_loci: set[int]) -> list[Site]:
        """Depth cannot see a short allele beside a long one, so those are left to the reads at their junctions."""
        sites = self._catalog.sites
        holders = np.unique(owners(sites.record_start)[np.isin(sites.records, list(in_loci))]).tolist()
        whole = (load_site(self._catalog, number, trusts_ends=True) for number in holders if self._source.realigns)
        return [part for site in whole for part in short_parts(site)]

    def _read(self, site: Site) -> _Read:
        ploidy = int(self._ploidies[site.number])
        place = Place(site.listed, (site.start + site.end) // 2, ploidy, site.is_outer, [])
        if len(site.alleles) > MAX_SITE_ALLELES:
            return _Read(place._replace(reason=f"in a site of more than {MAX_SITE_ALLELES} alleles"), [])
        if ploidy == 0:
            return _Read(place._replace(reason="on a contig of ploidy 0"), [])
        return _Read(
            place, [self._source.reading(site, copies) for copies in self._likely_copies(place.middle, ploidy)]
        )

    def _locus(self, counted: Counted, number: int) -> Place | None:
        """Where no haplotypes fit, it may be a distant paralog that the sample has more or less often."""
        middle = int(counted.loci.start[number] + counted.loci.end[number]) // 2
        ploidy = int(self._ploidies_at(np.array([middle]))[0])
        for uses_paralogs in (True, False):
            locus = Locus(counted, self._catalog, number, self._settings.panel, uses_paralogs)
            found = [case for copies in self._likely_copies(middle, ploidy) if (case := locus.case(copies))]
            if not (found and found[0].evidence.unlisted > 0.5 and locus.has_distant_paralogs):
                break
        return Place(locus.site.listed, middle, ploidy, True, found) if found else None


def read_places(source: Source, settings: Settings, threads: int) -> list[Place]:
    """Outermost first."""
    found = _Reader(source, settings, threads).places()
    settled = iter(source.settled([reading for each in found for reading in each.readings]))
    return [place._replace(cases=[*place.cases, *(next(settled) for _ in readings)]) for place, readings in found]
