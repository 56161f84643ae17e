"""The haplotypes of the samples in one or more VCFs."""

from collections import Counter

import numpy as np

from svweave.arrays import Array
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
    """Two haplotypes for each sample. One that a file lacks is missing at that file's records."""

    def __init__(self, vcfs: list[VcfReader]) -> None:
        self._samples = list(dict.fromkeys(key for vcf in vcfs for key in _keys(vcf.samples)))
        self._numbers = {key: number for number, key in enumerate(self._samples)}
        self._rows, self._packed = bytearray(), dict[int, dict[str, bytes]]()
        self._unphased, self._variable, self._called, self._differing = np.zeros((4, len(self._samples)), np.int64)

    def add(self, vcf: VcfReader, record: VcfRecord) -> None:
        texts = record.sample_values("GT")
        packed = self._packed.setdefault(record.alt.count(","), {})
        try:
            self._rows += b"".join(map(packed.__getitem__, texts))
        except KeyError:
            new = list(dict.fromkeys(texts))
            for text, (alleles, is_phased) in zip(new, vcf.genotypes(record, new), strict=True):
                is_known = len(set(alleles)) == 1 or (is_phased and len(alleles) == 2)
                pair = (alleles[0], alleles[-1]) if is_known else (_UNPHASED, _UNPHASED)
                packed[text] = np.array(pair, np.int16).tobytes()
            self.add(vcf, record)

    def take(self, vcf: VcfReader, records: int) -> Array:
        """The rows that were added since the last call, as record × haplotype."""
        pairs = np.full((records, len(self._samples), 2), MISSING, np.int16)
        own = [self._numbers[key] for key in _keys(vcf.samples)]
        pairs.view(np.int32)[:, own, 0] = np.frombuffer(self._rows, np.int32).reshape(records, len(own))
        self._rows, first, second = bytearray(), pairs[:, :, 0], pairs[:, :, 1]
        highest = np.maximum(first, second)
        self._unphased += (first == _UNPHASED).sum(axis=0)
        self._variable += (highest > 0).sum(axis=0)
        self._called += (highest >= 0).any(axis=0)
        self._differing += (first != second).any(axis=0)
        return np.maximum(pairs, MISSING).reshape(records, 2 * len(self._samples))

    def useful(self, panels: list[Panel]) -> tuple[list[Panel], list[str]]:
        """One column for a haploid or inbred sample, two for a phased one, none for an unphased one."""
        is_called = (self._called > 0) & (self._unphased <= MAX_UNPHASED_SHARE * (self._variable + self._unphased))
        wanted = np.stack([is_called, is_called & (self._differing > 0)], axis=1)
        columns = np.flatnonzero(wanted)
        names = [self._samples[column // 2][0] for column in columns]
        return panels if wanted.all() else [panel.with_columns(columns) for panel in panels], names
