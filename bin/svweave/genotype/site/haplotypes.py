"""A site's haplotypes: the sets of its alleles that can lie on one chromosome."""

from collections.abc import Iterable, Iterator

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import MIN_SV
from svweave.genotype.site.site import Site
from svweave.graph.equivalence import are_near_duplicates
from svweave.graph.footprints import span_of

# ALT numbers in reference order: of the site's alleles, and of any small variants around them.
# The reference haplotype is the empty tuple.
Haplotype = tuple[int, ...]
# Deletions this close together, and this long in all, are also tried as one haplotype from the start.
CHAIN_GAP = 400
MIN_CHAIN = 1500
MAX_CHAINS = 40


def clash(site: Site, one: int, other: int) -> bool:
    """Whether two alleles exclude each other. This shapes the columns of a stored k-mer index."""
    first, second, alleles = site.edits[one], site.edits[other], site.alleles
    if first[:2] == second[:2] or (
        one in alleles and other in alleles and alleles[one].record == alleles[other].record
    ):
        return True
    (start, end), (other_start, other_end) = span_of(first), span_of(second)
    return (start < other_end and other_start < end) or are_near_duplicates(first, second)


def in_order(site: Site, alts: Iterable[int]) -> Haplotype:
    return tuple(sorted(alts, key=lambda alt: site.edits[alt][:2]))


def own_alleles(site: Site, haplotype: Haplotype) -> list[int]:
    """Without the small variants around them."""
    return sorted(site.alleles.keys() & haplotype)


def sv_count(site: Site, haplotype: Haplotype) -> int:
    return len(site.svs.intersection(haplotype))


def length_change(site: Site, haplotype: Haplotype) -> int:
    """By the site's own alleles."""
    edits = (site.edits[alt] for alt in own_alleles(site, haplotype))
    return sum(len(edit.sequence) - (edit.end - edit.start) for edit in edits)


def record_alleles(site: Site, haplotypes: list[Haplotype]) -> Array:
    """Haplotype × record: the numbers that GT has."""
    columns = {record: column for column, record in enumerate(site.records)}
    rows = [[0] * len(columns) for _ in haplotypes]
    for row, haplotype in zip(rows, haplotypes, strict=True):
        for alt in own_alleles(site, haplotype):
            for listing in reversed(site.alleles[alt].listings):
                row[columns[listing.record]] = listing.number
    return np.array(rows, np.int64).reshape(len(rows), len(columns))


def neighbours(site: Site, haplotype: Haplotype, wanted: set[int]) -> Iterator[Haplotype]:
    """The haplotypes that have one of the site's alleles less, or a wanted one in place of what it overlaps."""
    for alt in site.alleles:
        if alt in haplotype:
            yield tuple(other for other in haplotype if other != alt)
        elif alt in wanted:
            yield in_order(site, [*(other for other in haplotype if not clash(site, alt, other)), alt])


def _deletion_chains(site: Site) -> list[Haplotype]:
    """Runs of long deletions with little between them. Reads over such a junction fit no one of them alone."""
    edits = site.edits
    deletions = in_order(site, [alt for alt in site.alleles if edits[alt].size <= -CHAIN_GAP // 4])
    chains: list[Haplotype] = []
    growing: list[Haplotype] = [(alt,) for alt in deletions]
    while growing and len(chains) < MAX_CHAINS:
        growing = [
            (*chain, alt)
            for chain in growing[:MAX_CHAINS]
            for alt in deletions
            if 0 <= edits[alt].start - edits[chain[-1]].end < CHAIN_GAP and not clash(site, alt, chain[-1])
        ]
        chains += growing
    return [chain for chain in chains if sum(edits[alt].size for alt in chain) < -MIN_CHAIN][:MAX_CHAINS]


def first_haplotypes(site: Site, panel: list[Haplotype | None]) -> list[Haplotype]:
    """The reference, the panel's haplotypes and each other allele alone; without a panel, also runs of deletions.

    A stored k-mer index has a column for each, so the list cannot change within its format.
    """
    in_panel = [haplotype for haplotype in dict.fromkeys(panel) if haplotype is not None]
    shown = {alt for haplotype in in_panel for alt in own_alleles(site, haplotype)}
    if len(site.records) > 1:
        # The panel may show an SV only together with others, which the sample need not have.
        shown = {alt for alt in shown if abs(site.edits[alt].size) < MIN_SV}
    alone = [(alt,) for alt in site.alleles if alt not in shown]
    return list(dict.fromkeys([(), *in_panel, *alone, *([] if in_panel else _deletion_chains(site))]))
