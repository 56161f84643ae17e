"""Which reads to pull from a BAM."""

from collections.abc import Iterator, Mapping

import numpy as np

from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.formats.reads.bam import Region
from svweave.graph.sites import Windows

# A read this far from a site can still have its mate in it.
FLANK = 700
# In this outer part of the flank only odd pairs matter: a proper one ends short of the site, clipped bases and all.
OUTSKIRTS = FLANK - 60
# With a panel, the small variants this far out are worth reading too.
PANEL_FLANK = 2000 + OUTSKIRTS


def _on_contigs(reference: Genome, regions: Regions) -> Iterator[Region]:
    for start, end in zip(regions.start.tolist(), regions.end.tolist(), strict=True):
        for contig in range(reference.contig_at(max(start, 0)), reference.contig_at(end - 1) + 1):
            first, last = reference.bounds(contig)
            shift = reference.origins[contig] - first
            yield reference.names[contig], max(start, first) + shift, min(end, last) + shift


def pulled_stretches(windows: Windows, flank: int, probed: Regions) -> Regions:
    starts = np.concatenate([windows.start - flank, probed.start - OUTSKIRTS])
    ends = np.concatenate([windows.end + flank, probed.end + OUTSKIRTS])
    return Regions.merged(list(zip(starts.tolist(), ends.tolist(), strict=True)))


def regions_to_pull(
    reference: Genome, windows: Windows, flank: int, probed: Regions, alternates: Mapping[str, int]
) -> list[Region]:
    """Around the sites, where depth is measured, and the `alternates`, to which an aligner sends some sites' reads."""
    stretches = pulled_stretches(windows, flank, probed)
    regions = [region for region in _on_contigs(reference, stretches) if region[0] not in alternates]
    return regions + [(name, 0, length) for name, length in alternates.items()]
