"""The haplotypes of the samples in one or more VCFs."""

from collections import Counter

import numpy as np

from svweave.arrays import Array
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.formats.vcf.reader import MISSING, VcfReader, VcfRecord
from svweave.graph.panel import Panel

# A sample with unphased heterozygous calls at more than this share of its variants says little about haplotypes.
MAX_UNPHASED_SHARE = 0.1
_UNPHASED = -2


def _keys(samples: list[str]) -> list[tuple[str, int]]:
    """Namesakes within one file stay apart."""
    seen, keys = Counter[str](), []
    for sample in samples:
        keys.append((sample, seen[sample]))
        seen[sample] += 1
    return keys


class PanelCollector:
    """As many haplotypes for each sample as the highest ploidy so far. A sample with fewer repeats its last.

    One that a file lacks is missing at that file's records.
    """

    def __init__(self, vcfs: list[VcfReader]) -> None:
        self._samples = list(dict.fromkeys(key for vcf in vcfs for key in _keys(vcf.samples)))
        self._numbers = {key: number for number, key in enumerate(self._samples)}
        self._rows, self._packed, self._width = bytearray(), dict[int, dict[str, bytes]](), 2
        self._unphased, self._variable, self._called = np.zeros((3, len(self._samples)), np.int64)
        self._ploidies = np.ones(
            len(self._samples), np.int64
        )  # up to the last haplotype that differs from the one before

    def _widen(self, width: int) -> None:
        rows = np.frombuffer(self._rows, np.int16).reshape(-1, self._width)
        self._rows = bytearray(rows[:, np.minimum(np.arange(width), self._width - 1)].tobytes())
        self._packed, self._width = {}, width

    def add(self, vcf: VcfReader, record: VcfRecord) -> None:
        texts = record.sample_values("GT")
        packed = self._packed.setdefault(record.alt.count(","), {})
        try:
            self._rows += b"".join(map(packed.__getitem__, texts))
        except KeyError:
            new = list(dict.fromkeys(texts))
            for text, (alleles, is_phased) in zip(new, vcf.genotypes(record, new), strict=True):
                is_known = len(set(alleles)) == 1 or (is_phased and len(alleles) <= MAX_PLOIDY)
                own = (alleles if len(set(alleles)) > 1 else alleles[:1]) if is_known else (_UNPHASED,)
                if len(own) > self._width:
                    self._widen(len(own))
                    break
                packed[text] = np.array(own + own[-1:] * (self._width - len(own)), np.int16).tobytes()
            self.add(vcf, record)

    def take(self, vcf: VcfReader, records: int) -> Array:
        """The rows that were added since the last call, as record × haplotype."""
        own = [self._numbers[key] for key in _keys(vcf.samples)]
        alleles = np.frombuffer(self._rows, np.int16).reshape(records, len(own), self._width)
        if own != list(range(len(self._samples))):
            given, alleles = alleles, np.full((records, len(self._samples), self._width), MISSING, np.int16)
            alleles[:, own] = given
        self._rows, highest = bytearray(), alleles[:, :, 0]
        for copy in range(1, self._width):
            highest = np.maximum(highest, alleles[:, :, copy])
            differs = (alleles[:, :, copy] != alleles[:, :, copy - 1]).any(axis=0)
            self._ploidies = np.maximum(self._ploidies, differs * (copy + 1))
        self._unphased += (alleles[:, :, 0] == _UNPHASED).sum(axis=0)
        self._variable += (highest > 0).sum(axis=0)
        self._called += (highest >= 0).any(axis=0)
        return np.maximum(alleles, MISSING).reshape(records, self._width * len(self._samples))

    def useful(self, panels: list[Panel]) -> tuple[list[Panel], list[str]]:
        """One column for a haploid or inbred sample, one for each copy of a phased one, none for an unphased one."""
        is_called = (self._called > 0) & (self._unphased <= MAX_UNPHASED_SHARE * (self._variable + self._unphased))
        samples, copies = np.nonzero(np.arange(self._width) < (is_called * self._ploidies)[:, None])
        kept = []
        for panel in panels:
            width = panel.width // max(len(self._samples), 1)
            columns = samples * width + np.minimum(copies, width - 1)
            kept.append(panel if np.array_equal(columns, np.arange(panel.width)) else panel.with_columns(columns))
        return kept, [self._samples[sample][0] for sample in samples]
