"""What `genotype --identity` writes: who a sample is, and how it was sequenced."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from svweave.genotype.background.library import Library
from svweave.genotype.genotyper import Genotyper, Genotypes
from svweave.genotype.haplotypes import site_markers
from svweave.genotype.identity import fingerprint
from svweave.genotype.identity.contamination import contamination_of
from svweave.genotype.identity.founders import founders_of
from svweave.genotype.panel.windows import Ruler
from svweave.genotype.settings import Settings

# The checks take so many windows, of so many blocks in all, whatever the genome's size.
WINDOWS, BLOCKS = 24, 6_000
# Smaller shares of a founder are not listed.
MIN_SHARE = 0.002


def _called_shares(genotypes: Genotypes, ploidy: int) -> Iterator[tuple[int, tuple[float, float]]]:
    for record, call in genotypes.calls.items():
        if len(call.genotype) == ploidy and call.genotype[0] >= 0:
            error = 10 ** (-(call.genotype_quality or 0) / 10)
            yield record, (sum(call.dosages) / ploidy, error * (1 - error / 2) / ploidy**2)


def _sequencing(library: Library, settings: Settings) -> dict[str, Any]:
    return {
        "ploidy": settings.ploidy,
        "is_pool": settings.is_pool,
        "is_targeted": library.is_targeted,
        "depth": round(library.depth(settings.ploidy), 2),
        "read_length": round(library.read_length),
        "is_paired": bool(library.mates > 1.5),
        "fragment_length": [round(library.mean), round(library.deviation)],
    }


def identity(genotyper: Genotyper, genotypes: Genotypes, settings: Settings) -> dict[str, Any]:
    """None stands for what could not be told. The genotyper has kept its tables."""
    catalog, panel = genotyper.catalog, genotyper.panel
    ruler = Ruler(catalog.small.starts, np.sort(catalog.sites.start), (0, len(catalog.reference) + 1))
    windows = ruler.samples(WINDOWS if ruler.blocks > BLOCKS else 1, BLOCKS)
    sample = panel.sample(site_markers(catalog, genotypes.tables))
    stretches = [each for window in windows for each in sample.stretches(window, [settings.ploidy], with_unseen=True)]
    model = panel.model if settings.ploidy <= 2 else None
    founders = founders_of(stretches, model) if panel.is_used else None
    of_snps = fingerprint.of_snps(catalog, windows, stretches, model)
    found = of_snps or fingerprint.of_svs(catalog, dict(_called_shares(genotypes, settings.ploidy)))
    shares = zip(catalog.haplotype_names, founders.shares.tolist(), strict=True) if founders else []
    return {
        **_sequencing(genotypes.library, settings),
        "markers": "SNPs" if of_snps else "SVs",
        "panel": list(catalog.haplotype_names) * panel.is_used,
        "founders": {name: round(share, 4) for name, share in shares if share >= MIN_SHARE},
        "new": founders and founders.new,
        "unlike": founders and founders.unlike,
        "switch_rate": model and model.switch_rate,
        "inbreeding": model and model.inbreeding,
        "contamination": model and contamination_of(stretches, model),
        "fingerprint": found.as_text(),
    }
