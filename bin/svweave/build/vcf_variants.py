"""A user's VCF as a table of variants with its panel of haplotypes."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array, runs_of
from svweave.build.catalog_header import CatalogHeader
from svweave.build.screening import screen
from svweave.errors import InputError
from svweave.formats.allele_resolver import AlleleResolver
from svweave.formats.alleles import REASONS, Kind
from svweave.formats.fasta import Genome
from svweave.formats.streams import to_bytes
from svweave.formats.vcf import MISSING, VcfReader, VcfRecord
from svweave.graph.packed_lines import LinePacker, packed_line
from svweave.graph.variants import MAX_ALLELES, Variants, is_usable, make_variants

# A sample with unphased heterozygous calls at more than this share of its variants says little about haplotypes.
MAX_UNPHASED_SHARE = 0.1
_UNPHASED = -2


class VcfVariants(NamedTuple):
    variants: Variants
    panel_names: list[str]
    foreign_contigs: list[str]
    header: list[str]


class _PanelCollector:
    """Two haplotypes for each sample, as rows of 16-bit allele numbers."""

    def __init__(self, vcf: VcfReader) -> None:
        self._vcf, self._rows = vcf, bytearray()
        self._packed: dict[int, dict[str, bytes]] = {}

    def add(self, record: VcfRecord) -> None:
        texts = record.sample_values("GT")
        packed = self._packed.setdefault(record.alt.count(","), {})
        if new := list(set(texts).difference(packed)):
            for text, (alleles, is_phased) in zip(new, self._vcf.genotypes(record, new), strict=True):
                is_known = len(set(alleles)) == 1 or (is_phased and len(alleles) == 2)
                pair = (alleles[0], alleles[-1]) if is_known else (_UNPHASED, _UNPHASED)
                packed[text] = np.array(pair, np.int16).tobytes()
        self._rows += b"".join(map(packed.__getitem__, texts))

    def haplotypes(self, order: Array) -> tuple[Array, list[str]]:
        """One column for a haploid or inbred sample, two for a phased one, none for an unphased one."""
        pairs = np.frombuffer(self._rows, np.int16).reshape(len(order), len(self._vcf.samples), 2)
        unphased = (pairs[:, :, 0] == _UNPHASED).sum(axis=0)
        variable = (pairs > 0).any(axis=2).sum(axis=0) + unphased
        is_called = (pairs >= 0).any(axis=(0, 2)) & (unphased <= MAX_UNPHASED_SHARE * variable)
        wanted = np.stack([is_called, is_called & (pairs[:, :, 0] != pairs[:, :, 1]).any(axis=0)], axis=1)
        columns = np.flatnonzero(wanted)
        panel = pairs.reshape(len(order), wanted.size)[np.ix_(order, columns)]
        return np.maximum(panel, MISSING, out=panel), [self._vcf.samples[column // 2] for column in columns]


def skipped_alleles(variants: Variants) -> dict[str, int]:
    """How many ALT alleles cannot be genotyped, by reason."""
    counts = Counter(variants.kind[variants.kind >= Kind.BREAKEND].tolist())
    return {REASONS[Kind(kind)]: count for kind, count in sorted(counts.items())}


def _sorted_order(contigs: list[int], positions: list[int], content: Callable[[int], Any]) -> Array:
    """Records at one position are sorted by their content, so that the file's order changes nothing."""
    places = np.array([positions, contigs], np.int64)
    order = np.lexsort(places)
    for first, last in zip(*runs_of(np.count_nonzero(np.diff(places[:, order]), axis=0) == 0), strict=True):
        order[first : last + 1] = sorted(order[first : last + 1].tolist(), key=content)
    return order


def _reordered(lines: tuple[Array, Array], order: Array) -> tuple[Array, Array]:
    if (np.diff(order) > 0).all():
        return lines
    packer = LinePacker()
    for number in order.tolist():
        packer.add(packed_line(*lines, number))
    return packer.finish()


def read_variants(path: Path, reference: Genome, insertions: Genome | None = None) -> VcfVariants:
    """Every record is kept, usable or not, and sorted by contig and position."""
    vcf = VcfReader(path)
    resolver, collector = AlleleResolver(vcf, reference, insertions), _PanelCollector(vcf)
    header, foreign = CatalogHeader(vcf.header), dict[str, int]()
    contigs, positions, edits, texts, infos = [], [], [], [], LinePacker()
    for record in vcf:
        if record.alt.count(",") >= MAX_ALLELES:
            raise InputError(path, f"the record has more than {MAX_ALLELES} alleles", record.line)
        contig = resolver.contig_numbers.get(record.contig)
        if contig is None:
            contig = foreign.setdefault(record.contig, len(reference.names) + len(foreign))
        contigs.append(contig)
        positions.append(record.position)
        edits.append(screen(reference, contig, record, resolver.resolve(record)))
        texts.append(to_bytes(f"{record.position}\t{record.id}\t{record.ref}\t{record.alt}"))
        infos.add(record.info)
        header.add(record.info)
        collector.add(record)
    resolver.require_same_reference()

    lines = infos.finish()
    order = _sorted_order(contigs, positions, lambda row: (texts[row], edits[row], packed_line(*lines, row)))
    panel, panel_names = collector.haplotypes(order)
    rows = order.tolist()
    variants = make_variants([contigs[r] for r in rows], [edits[r] for r in rows], [texts[r] for r in rows], panel)
    info, info_start = _reordered(lines, order)
    variants = variants._replace(info_start=info_start, info=info)
    if not is_usable(variants.kind).any():
        reasons = "; ".join(f"{count} × {reason}" for reason, count in skipped_alleles(variants).items())
        if rows:
            raise InputError(path, f"no record can be genotyped ({reasons or 'only * alleles'})")
        # Assemblies that differ by no SV give an empty catalog, which is a finding and no mistake.
        if not vcf.is_ours:
            raise InputError(path, "holds no record")
    return VcfVariants(variants, panel_names, list(foreign), header.lines())
