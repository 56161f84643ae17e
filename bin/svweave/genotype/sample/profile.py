"""What is learned once from a sample's mapped reads, and is then the same at all its sites."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, sorted_unique
from svweave.formats.fasta import Genome
from svweave.genotype.background.depth import Background
from svweave.genotype.background.library import MIN_DEVIATION, Library
from svweave.genotype.sample.coverage import Prober, learn_background
from svweave.genotype.sample.fragment_lengths import Lengths, learn_lengths
from svweave.genotype.sample.mapped_reads import MappedReads
from svweave.genotype.site.catalog import Catalog
from svweave.graph.depth_regions import control_blocks, small_contig_blocks
from svweave.graph.sites import Windows
from svweave.mapping.evidence.folder import SINGLE_READS
from svweave.mapping.evidence.rows import BIN_BITS
from svweave.mapping.index.target import Target

# Without controls, depth is the median over stretches that expect this many reads, so that it is no matter of rounding.
READS_PER_STRETCH = 100
# Fewer duplicates than this are not worth the distinct fragments that look like them.
MIN_DUPLICATES = 0.01
# A site may then have any depth.
TARGETED_SHAPE = 0.1


class Sample(NamedTuple):
    library: Library
    lengths: Lengths
    background: Background
    prober: Prober | None  # targeted reads, and mappings of version 1, have no depth by place
    target: Target
    sees_new_sequence: bool  # reads pulled from a BAM lack those that lie wholly in sequence that the reference lacks

    def with_rate(self, rate: float) -> "Sample":
        return self._replace(library=self.library._replace(rate=rate), background=self.background._replace(rate=rate))


def _reads_per_base(coverage: Array, reference: Genome, ploidies_at: Callable[[Array], Array]) -> float:
    """For each copy. The median ignores repeats and gaps, and stretches without reads are not sequenced at all."""
    starts = np.arange(len(coverage)) << BIN_BITS
    bases = np.clip(len(reference) - starts, 0, 1 << BIN_BITS) * ploidies_at(np.minimum(starts, len(reference) - 1))
    width = int(np.ceil(READS_PER_STRETCH * len(coverage) / max(coverage.sum(), 1)))
    reads, exposure = (np.add.reduceat(values, np.arange(0, len(coverage), width)) for values in (coverage, bases))
    is_seen = (reads > 0) & (exposure > 0)
    return float(np.median(reads[is_seen] / exposure[is_seen])) if is_seen.any() else 0.0


def _distinct_middles(spans: Array) -> tuple[Array, float]:
    """The fragments' sorted middles, and the share of duplicates that was left out.

    Distinct fragments coincide by chance as often as they lie one base apart, which is much for single reads.
    """
    keys = (spans["start"] << 13 | spans["length"]) << 1 | spans["is_reversed"]
    distinct = sorted_unique(keys)
    is_single = (spans["library"] == SINGLE_READS).any()
    by_chance = np.isin(distinct + (1 << 14), distinct).sum() / 2 * (1.5 if is_single else 1)
    duplicates = (len(keys) - len(distinct) - by_chance) / max(len(keys), 1)
    if duplicates >= MIN_DUPLICATES:
        keys = distinct
    return np.sort((keys >> 14) + (keys >> 2 & 0xFFF)), float(duplicates) if duplicates >= MIN_DUPLICATES else 0.0


def learn_sample(
    evidence: MappedReads,
    catalog: Catalog,
    target: Target,
    windows: Windows,
    ploidies_at: Callable[[Array], Array],
    sees_new_sequence: bool,
) -> Sample:
    reference, mapped, span = catalog.reference, evidence.total("mapped"), evidence.total("span")
    read_length, histograms = span / mapped if mapped else 1.0, evidence.length_histograms()
    mates = 1 / (1 - evidence.total("paired_reads") / max(evidence.total("reads"), 1) / 2)
    lengths, mean, deviation = learn_lengths(histograms, round(read_length), mates - 1), read_length, MIN_DEVIATION
    if histograms:
        pooled = sum(histograms.values(), np.zeros(1))
        mean = float(np.average(np.arange(len(pooled)), weights=pooled))
        deviation = max(MIN_DEVIATION, float(np.average((np.arange(len(pooled)) - mean) ** 2, weights=pooled) ** 0.5))
    spans, background, prober, duplicates = evidence.spans(), Background(0.0), None, None
    blocks = control_blocks(reference, catalog.sites, windows)
    if spans is not None and len(spans) and len(blocks):
        middles, duplicates = _distinct_middles(spans)
        prober = Prober(catalog, target, middles, int(lengths.typical[1]), blocks)
        further = small_contig_blocks(reference, catalog.sites, windows)
        background = learn_background(reference, prober, blocks, further, ploidies_at)
    is_targeted = bool(prober and prober.is_targeted(blocks))
    if is_targeted:
        background, prober = Background(0.0), None
    if not background.rate:
        background = Background(_reads_per_base(evidence.summed("coverage"), reference, ploidies_at) / mates)
    if is_targeted:
        background = background._replace(shape=TARGETED_SHAPE, is_targeted=True)
    copies = {reference.names[contig]: found for contig, found in background.contig_copies.items()}
    library = Library(
        background.rate, mean, deviation, read_length, mates, evidence.mismatch_rate(), duplicates, copies, is_targeted
    )
    return Sample(library, lengths, background, prober, target, sees_new_sequence)
