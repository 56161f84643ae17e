"""SVs planted at every dosage."""

import pytest

from scenes import doubled, turned, without
from svweave.simulate.genomes import random_bases

CHANGES = {"DEL": without, "DUP": doubled, "INV": turned}

ALIGNED = pytest.mark.parametrize("source", ["reads", "bam"])


def planted(random, kind, sizes):
    """Each size absent, on one haplotype and on both: the reference, the spans, their dosages and the haplotypes."""
    spans, end = [], 0
    for size in sizes * 3:
        spans.append((end + 6000, end := end + 6000 + size))
    reference, truth = random_bases(random, end + 20_000), [dosage for dosage in range(3) for _ in sizes]
    haplotypes = [reference, reference]
    for span, dosage in reversed(list(zip(spans, truth, strict=True))):
        haplotypes[:dosage] = [CHANGES[kind](each, *span) for each in haplotypes[:dosage]]
    return reference, spans, truth, haplotypes
