"""Whether any call on a graph could have mended a locus."""

from collections.abc import Sequence

import numpy as np

from svweave.arrays import Array, owners
from svweave.evaluate.dealing import change_of, true_change
from svweave.evaluate.ties import JOINED_WITHIN, meets, tie
from svweave.evaluate.true_genome import Haplotype, TiedBlock
from svweave.formats.alleles import Edit, Kind
from svweave.formats.fasta import Genome
from svweave.graph.variants import Variants
from svweave.simulate.genomes import apply_edits

MAX_TRIED = 12
MARGIN = 500


def spelled(reference: Genome, start: int, end: int, edits: Sequence[Edit]) -> Array:
    """With those of the edits that lie inside."""
    inside = [
        (each.start - start, each.end - start, each.sequence)
        for each in edits
        if start <= each.start <= each.end <= end
    ]
    return np.frombuffer(bytearray(apply_edits(reference.spell(start, end), inside)), np.uint8)


class GraphAlleles:
    def __init__(self, reference: Genome, variants: Variants) -> None:
        self._reference, self._variants = reference, variants
        self._alts = np.flatnonzero((variants.kind >= int(Kind.INS)) & (variants.kind <= int(Kind.COMPLEX)))
        self._records = owners(variants.alt_start)[self._alts]
        self._starts, self._ends = variants.start[self._alts], variants.end[self._alts]

    def _candidates(self, locus: Array) -> set[tuple[Edit, ...]]:
        """Each allele that is near, alone; and each panel haplotype's alleles there."""
        variants = self._variants
        is_near = (self._starts <= locus[1] + JOINED_WITHIN) & (self._ends >= locus[0] - JOINED_WITHIN)
        edits, records = (
            {alt: variants.edit(alt) for alt in self._alts[is_near].tolist()},
            np.unique(self._records[is_near]),
        )
        alleles = variants.panel.alleles(records)
        by_haplotype = np.where(alleles > 0, variants.alt_start[records, None] + alleles - 1, -1).T.tolist()
        carried = (tuple(edits[alt] for alt in own if alt in edits) for own in by_haplotype)
        return {*((edit,) for edit in edits.values()), *filter(None, carried)}

    def _mends(self, block: TiedBlock, locus: Array, edits: tuple[Edit, ...]) -> bool:
        ends = [*locus, *(end for edit in edits for end in edit[:2])]
        window = np.array([min(ends) - MARGIN, max(ends) + MARGIN]).clip(block.start, block.end)
        (start, end), (first, last) = window.tolist(), block.on_haplotype(window)
        left = tie(block.letters[first:last], spelled(self._reference, start, end, edits)).places
        return not meets(block.on_haplotype(locus[None]) - first, left)[0]

    def can_spell(self, haplotype: Haplotype, locus: Array) -> bool:
        """The candidates whose length is nearest are tried."""
        block, change = haplotype.block_with(*locus.tolist()), true_change(haplotype, locus) or 0
        candidates = sorted(
            self._candidates(locus), key=lambda edits: (abs(sum(map(change_of, edits)) - change), edits)
        )
        return block is not None and any(self._mends(block, locus, edits) for edits in candidates[:MAX_TRIED])
