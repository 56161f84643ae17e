"""Which reads to pull from a BAM, and the depth that it shows."""

from collections.abc import Iterator

import numpy as np

from svweave.formats.bam import AlignedReads, Region
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.graph.sites import Windows

# A read this far from a site can still have its mate in it.
FLANK = 700
# In this outer part of the flank only odd pairs matter: a proper one ends short of the site, clipped bases and all.
OUTSKIRTS = FLANK - 60
# With a panel, the small variants this far out are worth reading too.
PANEL_FLANK = 2000
DEPTH_SAMPLES = 60
DEPTH_SAMPLE_BASES = 4000


def _on_contigs(reference: Genome, regions: Regions) -> Iterator[Region]:
    for start, end in zip(regions.start.tolist(), regions.end.tolist(), strict=True):
        for contig in range(reference.contig_at(max(start, 0)), reference.contig_at(end - 1) + 1):
            first, last = reference.bounds(contig)
            shift = reference.origins[contig] - first
            yield reference.names[contig], max(start, first) + shift, min(end, last) + shift


def regions_near(reference: Genome, windows: Windows, flank: int) -> list[Region]:
    spans = list(zip((windows.start - flank).tolist(), (windows.end + flank).tolist(), strict=True))
    return list(_on_contigs(reference, Regions.merged(spans)))


def depth_per_copy(reads: AlignedReads, reference: Genome, ploidies: dict[str, int]) -> float:
    """The median over stretches spread evenly along the genome, leaving out those without reads."""
    step = max(len(reference) // DEPTH_SAMPLES, DEPTH_SAMPLE_BASES)
    starts = np.arange(min(step, len(reference)) // 2, len(reference), step)
    regions = _on_contigs(reference, Regions(starts, starts + DEPTH_SAMPLE_BASES))
    depths = [reads.depth(region) / ploidies[region[0]] for region in regions if ploidies[region[0]]]
    return float(np.median([depth for depth in depths if depth] or [0.0]))
