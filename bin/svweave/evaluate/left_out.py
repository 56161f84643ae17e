"""Count what a score leaves out, by cause."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from svweave.evaluate.matching import MIN_COVERED
from svweave.evaluate.normalise import Sv
from svweave.formats.alleles import MIN_SV, REASONS, Kind
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.formats.vcf.carried import Carried


def passing(calls: Iterable[Carried], left_out: Counter[str], keeps_filtered: bool = False) -> Iterator[Carried]:
    """Adds the others to `left_out`, unless they are small variants."""
    for call in calls:
        if call.edit.kind in REASONS and call.edit.kind != Kind.OVERLAPPED:
            left_out[f"unusable ({REASONS[call.edit.kind]})"] += 1
        elif keeps_filtered or call.record.passes:
            yield call
        elif Kind.INS <= call.edit.kind <= Kind.COMPLEX:
            left_out[f"with the filter {call.record.filter}"] += 1


def outside(svs: list[Sv], regions: Regions | None, reference: Genome) -> Counter[str]:
    """By contig."""
    svs = [sv for sv in svs if sv.size >= MIN_SV]
    if not (svs and regions):
        return Counter()
    shares = regions.covered_share(*np.array([sv[1:3] for sv in svs]).T)
    contigs = (sv.contig for sv, share in zip(svs, shares, strict=True) if share < MIN_COVERED)
    return Counter(f"outside the scored regions of {reference.names[contig]}" for contig in contigs)
