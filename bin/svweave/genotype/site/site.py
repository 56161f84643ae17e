"""A site: where it lies, and the table of its alleles. It never changes; a search makes a new one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from svweave.formats.alleles import Edit, Kind, left_aligned
from svweave.formats.fasta import Genome
from svweave.genotype.site.alleles import Allele, Listing, Piece, pieces_of
from svweave.genotype.site.catalog import Catalog
from svweave.graph.footprints import as_duplication, has_symbolic_alt, imprecision_of, is_tandem, stated_imprecision
from svweave.graph.sites import NEW, Proposal, Sites
from svweave.graph.variants import Variants, is_usable

Span = tuple[int, int]
# A site with more alleles is not genotyped, and says so.
MAX_SITE_ALLELES = 1000
# Panel haplotypes bring their small variants this far beyond the site, so that its reads fit them.
MARGIN = 300
# The numbers that each site has for its rebuilt alleles
_MAX_REBUILT = 1 << 16


class _Edits(dict[int, Edit]):
    """The site's own alleles; and the small variants of panel haplotypes, read from the catalog at first use."""

    variants: Variants

    def __missing__(self, alt: int) -> Edit:
        self[alt] = self.variants.edit(alt)
        return self[alt]


@dataclass(frozen=True)
class Site:
    """Positions are global."""

    number: int
    catalog: Catalog
    contig: int
    start: int
    end: int
    is_outer: bool
    listed: list[int]  # the catalog's records
    alleles: Mapping[int, Allele]  # by the ALT number of each one's first listing, or by a number from NEW on
    windows: list[Span]  # whose fragments it has
    exact_windows: list[Span]
    reach: Span  # the site and its margin
    clear: Span  # no other site lies in this stretch
    nested: Sequence[Span] = ()  # the sites that are genotyped given this one
    is_proposed_repeat: bool = False
    is_part: bool = False  # it has only some records of the catalog's site of that number, with their ends as listed

    @property
    def reference(self) -> Genome:
        return self.catalog.reference

    @cached_property
    def bounds(self) -> Span:
        return self.reference.bounds(self.contig)

    @cached_property
    def edits(self) -> Mapping[int, Edit]:
        edits = _Edits({alt: allele.edit for alt, allele in self.alleles.items()})
        edits.variants = self.catalog.variants
        return edits

    @cached_property
    def svs(self) -> frozenset[int]:
        return frozenset(alt for alt, allele in self.alleles.items() if allele.edit.kind != Kind.SMALL)

    @cached_property
    def discovered(self) -> dict[int, Proposal]:
        """By record, as the reads have placed them."""
        found = ((alt, allele.proposal, allele.edit) for alt, allele in self.alleles.items())
        return {alt: proposal._replace(edit=edit) for alt, proposal, edit in found if proposal}

    @cached_property
    def records(self) -> list[int]:
        return [*self.listed, *self.discovered]

    @cached_property
    def allele_counts(self) -> list[int]:
        """By record, with REF."""
        return [*(len(self.catalog.variants.alts(record)) + 1 for record in self.listed), *[2] * len(self.discovered)]

    @cached_property
    def is_repeat(self) -> bool:
        """Whether its alleles are changes in a tandem repeat: they slide far, or their words recur."""
        given = (allele.given for allele in self.alleles.values() if not allele.is_rebuilt)
        return self.is_proposed_repeat or any(is_tandem(self.reference, self.contig, edit) for edit in given)

    def with_moved(self, alt: int, edit: Edit, pieces: list[Piece]) -> "Site":
        return replace(self, alleles={**self.alleles, alt: self.alleles[alt]._replace(edit=edit, pieces=pieces)})

    def with_rebuilt(self, edit: Edit) -> tuple["Site", int]:
        """The site with an allele that is this edit, and that allele's number."""
        if (known := next((alt for alt, allele in self.alleles.items() if allele.edit == edit), None)) is not None:
            return self, known
        alt = NEW + len(self.catalog.proposals) + self.number * _MAX_REBUILT + len(self.discovered)
        allele = Allele.discovered(self.reference, alt, Proposal(self.contig, edit))._replace(is_rebuilt=True)
        return replace(self, alleles={**self.alleles, alt: allele}), alt

    def widened(self, bases: int) -> "Site":
        return replace(self, start=max(self.bounds[0], self.start - bases), end=min(self.bounds[1], self.end + bases))


def _listed_alleles(catalog: Catalog, contig: int, records: list[int], trusts_ends: bool) -> dict[int, Allele]:
    reference, variants = catalog.reference, catalog.variants
    alleles: dict[int, Allele] = {}
    first_listings: dict[tuple[int, int, bytes], int] = {}
    is_alone = len(records) == 1 and len(variants.alts(records[0])) == 1
    for record in records:
        stated, is_symbolic = stated_imprecision(variants, record), has_symbolic_alt(variants, record)
        is_loose = stated or (is_symbolic and not trusts_ends)
        for number, alt in enumerate(variants.alts(record), 1):
            if not is_usable((listed := variants.edit(alt)).kind):
                continue
            edit = as_duplication(reference, contig, listed)
            imprecision = imprecision_of(variants, record, edit) if is_loose else 0
            first = alt if is_alone else first_listings.setdefault(left_aligned(reference, contig, edit)[:3], alt)
            listings: tuple[Listing, ...] = (Listing(record, number, alt, listed.kind),)
            if known := alleles.get(first):
                imprecision, listings = max(known.imprecision, imprecision), (*known.listings, *listings)
                alleles[first] = known._replace(imprecision=imprecision, listings=listings)
            else:
                alleles[first] = Allele(edit, pieces_of(reference, edit), edit, imprecision, listings)
    return alleles


def site_over(catalog: Catalog, span: Span, records: Sequence[int], is_outer: bool, trusts_ends: bool = False) -> Site:
    """These records as a site that knows of no other. An outer one's panel haplotypes lack their small variants.

    With `trusts_ends`, a symbolic allele is as exact as a spelled one unless it says otherwise.
    """
    listed = [int(record) for record in records if record < NEW]
    proposed = {record: catalog.proposals[record - NEW] for record in records if record >= NEW}
    contig = int(catalog.variants.contig[listed[0]]) if listed else proposed[records[0]].contig
    alleles = _listed_alleles(catalog, contig, listed, trusts_ends)
    for number, proposal in proposed.items():
        if proposal.edit.kind != Kind.REFERENCE:
            alleles[number] = Allele.discovered(catalog.reference, number, proposal)
    (start, end), bounds = span, catalog.reference.bounds(contig)
    return Site(
        number=0,
        catalog=catalog,
        contig=contig,
        start=start,
        end=end,
        is_outer=is_outer,
        listed=listed,
        alleles=alleles,
        windows=[span],
        exact_windows=[span],
        reach=(max(bounds[0], start - MARGIN), min(bounds[1], end + MARGIN)),
        clear=bounds,
        is_proposed_repeat=any(proposal.is_repeat for proposal in proposed.values()),
    )


def _nested(sites: Sites, number: int, start: int, end: int) -> list[Span]:
    starts, ends = sites.start[number + 1 :], sites.end[number + 1 :]
    is_inside = (starts < end) & (ends > start)
    return list(zip(starts[is_inside].tolist(), ends[is_inside].tolist(), strict=True))


def load_site(catalog: Catalog, number: int, trusts_ends: bool = False) -> Site:
    """One of the catalog's sites. Unless it `trusts_ends`, it is wide enough for its symbolic alleles to be off."""
    sites, windows = catalog.sites, catalog.windows[number]
    start, end, is_outer = int(sites.start[number]), int(sites.end[number]), bool(sites.is_outer[number])
    exact_windows = catalog.exact_windows.get(number, windows)
    if trusts_ends:
        windows = exact_windows
    elif number in catalog.exact_windows:
        start, end = min(start, windows[0][0]), max(end, windows[-1][1])
    site = site_over(catalog, (start, end), sites.records_of(number).tolist(), is_outer, trusts_ends)
    clear_start, clear_end = site.bounds
    if number > 0 and not sites.is_outer[number - 1]:
        clear_start = max(clear_start, int(sites.end[number - 1]))
    if number + 1 < len(sites.start) and not is_outer:
        clear_end = min(clear_end, int(sites.start[number + 1]))
    clear, nested = (clear_start, clear_end), _nested(sites, number, start, end) if is_outer else []
    return replace(site, number=number, windows=windows, exact_windows=exact_windows, clear=clear, nested=nested)
