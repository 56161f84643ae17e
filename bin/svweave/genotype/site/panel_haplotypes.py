"""What each haplotype of the panel has at a site."""

from collections import Counter

import numpy as np

from svweave.arrays import Array, rows_as_bytes
from svweave.formats.alleles import Kind
from svweave.genotype.site.haplotypes import Haplotype, clash, in_order
from svweave.genotype.site.site import Site

MAX_PANEL_CANDIDATES = 48


def _small_alts(site: Site, records: Array, alleles: Array) -> list[list[int]]:
    """For each row of alleles, the small variants that lie within the site's reach and after those before them."""
    edits, (low, high), firsts = site.edits, site.reach, site.catalog.variants.alt_start[records].tolist()
    found = []
    for row in alleles.tolist():
        alts, reached = [], 0
        for first, number in zip(firsts, row, strict=True):
            if number > 0:
                start, end, _, kind = edits[first + number - 1]
                if kind == Kind.SMALL and max(low, reached) <= start and end <= high:
                    alts.append(first + number - 1)
                reached = max(reached, end, start + 1)
        found.append(alts)
    return found


def _combined(site: Site, alts: list[int], small: list[int]) -> Haplotype:
    """Those of the site's alleles that do not clash, with the small variants that they leave room for."""
    kept: list[int] = []
    for alt in alts:
        if not any(clash(site, alt, other) for other in kept):
            kept.append(alt)
    edits = site.edits
    for start, end, _, _ in (edits[alt] for alt in kept):
        small = [
            alt
            for alt in small
            if (edits[alt].start >= end or edits[alt].end <= start) and edits[alt][:2] != (start, end)
        ]
    return in_order(site, kept + small)


def panel_haplotypes(
    site: Site, most: int | None = MAX_PANEL_CANDIDATES, is_covered: Array | None = None
) -> list[Haplotype | None]:
    """None for one that is missing here, or too rare to be among the `most` commonest.

    `is_covered` says, by record, which small variants have reads. The others cannot tell haplotypes apart.
    """
    panel = site.catalog.variants.panel
    if not panel.width:
        return []
    small_records = np.zeros(0, np.int64) if site.is_outer else site.catalog.small.between(*site.reach)
    if is_covered is not None:
        small_records = small_records[is_covered[small_records]]
    records = np.concatenate([site.listed, small_records]).astype(np.int64)
    columns = rows_as_bytes(panel.alleles(records).T)
    distinct = [column for column, _ in Counter(columns).most_common(most)]
    table = np.frombuffer(b"".join(distinct), np.int16).reshape(len(distinct), len(records))
    at_site, around = table[:, : len(site.listed)], table[:, len(site.listed) :]
    alt_of = {listing[:2]: alt for alt, allele in site.alleles.items() for listing in allele.listings}
    found: dict[bytes, Haplotype] = {}
    for column, numbers, small in zip(
        distinct, at_site.tolist(), _small_alts(site, small_records, around), strict=True
    ):
        is_missing = min(numbers, default=0) < 0 and max(numbers) <= 0
        if not is_missing:
            alts = [alt_of[key] for key in zip(site.listed, numbers, strict=True) if key in alt_of]
            found[column] = _combined(site, alts, small)
    return list(map(found.get, columns))
