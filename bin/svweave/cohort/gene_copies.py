"""Each sample's copies of the genes that vary, summed along each of its haplotypes."""

from collections import Counter
from typing import Any

import numpy as np

from svweave.arrays import Array
from svweave.cohort.biallelic import SvCalls
from svweave.cohort.distinct_svs import Sv
from svweave.cohort.gene_effects import GeneEffects
from svweave.formats.alleles import Kind
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.formats.vcf.writer import declare, escape

HEADER = [
    declare(
        "INFO",
        "GENES",
        ".",
        "String",
        "Each as name|effect: deleted, duplicated, inverted, coding, exon, intron, inside or copied_in_part",
    )
]


class GeneCopies:
    def __init__(self, effects: GeneEffects) -> None:
        self._effects = effects
        self._gains: dict[int, Array] = {}  # by gene: sample × copy; NaN where a call that matters is missing
        self._ploidies: dict[int, Array] = {}

    def add(self, sv: Sv[Any], calls: SvCalls) -> dict[str, object]:
        """Returns the SV's INFO. A call that fails a filter changes no gene."""
        edit, is_symbolic = sv.spelling.edit, sv.spelling.alt.startswith("<")
        effects = self._effects.of(sv.contig, edit, is_symbolic)
        for gene, _, gain in (each for each in effects if each.gain):
            carried = calls.carriers * calls.passes[:, None].astype(np.float32)
            if edit.kind == Kind.DUP and is_symbolic:
                carried *= np.fmax(1, (calls.copy_numbers - calls.ploidies) / np.maximum(calls.counts, 1))[:, None]
            gains = self._gains.setdefault(gene, np.zeros((len(carried), MAX_PLOIDY), np.float32))
            gains[:, : carried.shape[1]] += gain * carried
            gains[(calls.called == 0) & (abs(gain) > 0.5)] = np.nan
            self._ploidies[gene] = np.maximum(calls.called, self._ploidies.get(gene, 0))
        names = (f"{escape(self._effects.genes[gene].name).replace('|', '%7C')}|{word}" for gene, word, _ in effects)
        return {"GENES": ",".join(dict.fromkeys(names))} if effects else {}

    def as_json(self) -> list[dict[str, Any]]:
        """A haplotype has lost or gained a copy if it has most of the gene's bases less or more."""
        rows = []
        for number, gains in sorted(self._gains.items()):
            gene, ploidies = self._effects.genes[number], self._ploidies[number]
            changes = np.where(ploidies > 0, np.maximum(gains.round(), -1).sum(axis=1), np.nan)
            if np.nansum(np.abs(changes)):
                copies = ["." if np.isnan(each) else str(int(each)) for each in (ploidies + changes).tolist()]
                counts = Counter((changes / np.maximum(ploidies, 1))[~np.isnan(changes)].tolist())
                row = {"gene": gene.name, "contig": gene.contig, "start": gene.start + 1, "end": gene.end}
                row |= {"fewer": int((changes < 0).sum()), "more": int((changes > 0).sum())}
                rows.append(row | {"variation": 1 - max(counts.values()) / counts.total(), "copies": ",".join(copies)})
        return rows
