"""How much of the reference can hold no site, because no other haplotype runs along it."""

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import MIN_SV
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.graph.variants import Variants


def bases_outside_sites(reference: Genome, variants: Variants, run_starts: Array, run_ends: Array) -> dict[str, int]:
    """Split by cause: beyond a contig's outermost shared bases, or between rearranged or unaligned stretches."""
    is_long = variants.end - variants.start >= MIN_SV
    starts, ends = np.append(run_starts, variants.start[is_long]), np.append(run_ends, variants.end[is_long])
    covered, edges = Regions.merged(list(zip(starts.tolist(), ends.tolist(), strict=True))), reference.offsets
    gap_start, gap_end = np.append(0, covered.end), np.append(covered.start, edges[-1])
    is_at_end = np.searchsorted(edges, gap_end, "right") > np.searchsorted(edges, gap_start)
    lengths = gap_end - gap_start
    return {"outside_at_ends": int(lengths[is_at_end].sum()), "outside_between": int(lengths[~is_at_end].sum())}
