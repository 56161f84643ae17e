"""Have a source weigh every site and locus of a graph, from the outermost in."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from svweave.arrays import Array
from svweave.genotype.loci.depth import learn_depth
from svweave.genotype.loci.locus import Counted, Locus
from svweave.genotype.nesting import Nesting
from svweave.genotype.panel.priors import Prior, posterior
from svweave.genotype.settings import Settings
from svweave.genotype.site.catalog import RELEASE_EVERY, Catalog
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.haplotypes import Site
from svweave.genotype.site.library import Library
from svweave.genotype.site.likelihood import MAX_SITE_ALLELES, SiteLikelihood
from svweave.mapping.index.kmer_table import K
from svweave.workers import forked_map

# Less than this is no evidence: no fragment was seen, and hardly one was expected.
MIN_FRAGMENTS = 0.5
# A site is weighed for so many numbers of copies that the outer sites may leave it, if each has this chance.
MAX_CASES, MIN_CASE_CHANCE = 3, 1e-3
# A sample that has less of the k-mers that its depth predicts is too distant for their dosage to mean anything.
MIN_KMER_SHARE = 0.4


class Source(Protocol):
    """A kind of evidence."""

    @property
    def library(self) -> Library: ...

    @property
    def catalog(self) -> Catalog:
        """The graph's, with the sites that discovery has added."""

    @property
    def locus_counts(self) -> Array:
        """Of the k-mers of the catalog's loci, if it has any."""

    @property
    def sees_new_sequence(self) -> bool:
        """Reads pulled from a BAM lack those that lie wholly in sequence that the reference lacks."""

    def likelihood(self, site: Site, copies: Copies) -> SiteLikelihood: ...

    def allow_for_unlisted(self, sites: list[SiteLikelihood]) -> None:
        """Learn from all these sites how often no candidate is right, and have each one's likelihoods say so."""

    def allele_counts(self, records: range) -> Array:
        """Reads on each allele of these records' small variants, REF first; -1 where none could tell."""


class Place(NamedTuple):
    """A site or a locus, with its likelihoods for each number of copies that it may have."""

    records: list[int]
    middle: int
    ploidy: int
    is_outer: bool
    cases: list[SiteLikelihood]  # the likeliest first; none if every copy is surely lost
    reason: str = ""  # why it is not genotyped


class Weigher:
    def __init__(self, source: Source, settings: Settings, threads: int) -> None:
        self._source, self._catalog, self._settings, self._threads = source, source.catalog, settings, threads
        self._ploidies_at = partial(settings.ploidies_at, self._catalog.reference)
        self._ploidies = self._ploidies_at(self._catalog.sites.start)
        # From the outer sites' reads alone, to know which cases are worth weighing
        self._nesting = Nesting()
        self._places: list[Place] = []
        self._done: set[int] = set()

    def places(self) -> list[Place]:
        """Outermost first. The sites of a locus that its k-mers cannot settle are weighed as any others."""
        counted, rounds = self._counted(), self._outer_rounds()
        in_loci = set(counted.loci.records.tolist() if counted else ())
        for numbers in rounds:
            self._weigh_sites(numbers, in_loci)
        if counted:
            weighed = forked_map(partial(self._locus, counted), range(len(counted.loci.start)), self._threads, "loci")
            self._add([place for place in weighed if place])
            in_loci = {record for place in weighed if place for record in place.records}
        for later in (*rounds, range(len(self._ploidies))):
            self._weigh_sites(later, in_loci)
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
        if not loci:
            return None
        depth = learn_depth(loci, source.locus_counts, self._catalog.reference.offsets, self._ploidies_at)
        expected = library.rate * library.mates * (library.read_length - K + 1)
        if depth.per_copy <= max(MIN_KMER_SHARE * expected, 0):
            return None
        return Counted(loci, source.locus_counts, depth, source.sees_new_sequence, self._ploidies_at)

    def _weigh_sites(self, numbers: Iterable[int], in_loci: set[int]) -> None:
        records_of = self._catalog.sites.records_of
        own = [each for each in numbers if each not in self._done and in_loci.isdisjoint(records_of(each).tolist())]
        self._done.update(own)
        self._add(forked_map(self._site, own, self._threads, "sites"))

    def _add(self, places: list[Place]) -> None:
        self._places += places
        for place in (each for each in places if each.is_outer):
            chances = self._nesting.chances(place.middle, place.ploidy)
            self._nesting.add(
                (site, posterior(site, None, Prior()), chances.get(site.copies, 0.0))
                for site in place.cases
                if site.observed >= MIN_FRAGMENTS or site.locus
            )

    def _likely_copies(self, position: int, ploidy: int) -> list[Copies]:
        chances = self._nesting.chances(position, ploidy)
        return [copies for copies, chance in chances.items() if copies and chance >= MIN_CASE_CHANCE][:MAX_CASES]

    def _site(self, number: int) -> Place:
        if number % RELEASE_EVERY == 0:
            self._catalog.release()
        site, ploidy = Site(number, self._catalog), int(self._ploidies[number])
        place = Place(site.listed, (site.start + site.end) // 2, ploidy, site.is_outer, [])
        if len(site.alts) > MAX_SITE_ALLELES:
            return place._replace(reason=f"in a site of more than {MAX_SITE_ALLELES} alleles")
        if ploidy == 0:
            return place._replace(reason="on a contig of ploidy 0")
        for copies in self._likely_copies(place.middle, ploidy):
            # The search moves alleles and adds others, so each case starts from the site as it is listed.
            place.cases.append(self._source.likelihood(Site(number, self._catalog) if place.cases else site, copies))
            place.cases[-1].is_polyploid = ploidy > 2
        return place

    def _locus(self, counted: Counted, number: int) -> Place | None:
        """Where no haplotypes fit, it may be a distant paralog that the sample has more or less often."""
        middle = int(counted.loci.start[number] + counted.loci.end[number]) // 2
        ploidy = int(self._ploidies_at(np.array([middle]))[0])
        for uses_paralogs in (True, False):
            locus = Locus(counted, self._catalog, number, self._settings.panel, uses_paralogs)
            found = [case for copies in self._likely_copies(middle, ploidy) if (case := locus.likelihood(copies))]
            if not (found and found[0].unlisted_chance > 0.5 and locus.has_distant_paralogs):
                break
        return Place(locus.site.listed, middle, ploidy, True, found) if found else None
