"""A user's VCFs as one table of variants with its panel of haplotypes."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, runs_of
from svweave.construct.catalog_header import CatalogHeader
from svweave.construct.screening import screen
from svweave.construct.vcf_panel import PanelCollector
from svweave.errors import InputError
from svweave.formats.alleles import REASONS, Kind
from svweave.formats.fasta import Genome
from svweave.formats.streams import require_distinct, to_bytes
from svweave.formats.vcf.allele_resolver import AlleleResolver
from svweave.formats.vcf.reader import VcfReader
from svweave.graph.packed_lines import LinePacker, packed_line
from svweave.graph.variant_tables import joined, take
from svweave.graph.variants import MAX_ALLELES, Variants, is_usable, make_variants, no_variants
from svweave.progress import progress

# Records are Python objects only until there are about so many genotypes of them.
_CHUNK_GENOTYPES = 1 << 20


class VcfVariants(NamedTuple):
    variants: Variants
    panel_names: list[str]
    foreign_contigs: list[str]
    header: list[str]


def skipped_alleles(variants: Variants) -> dict[str, int]:
    """How many ALT alleles cannot be genotyped, by reason."""
    counts = Counter(variants.kind[variants.kind >= Kind.BREAKEND].tolist())
    counts[Kind.NO_SEQUENCE] -= len(variants.unspelled_insertions())
    return {REASONS[Kind(kind)]: count for kind, count in sorted(counts.items()) if count}


def _sorted_order(contigs: Array, positions: Array, content: Callable[[int], Any]) -> Array:
    """Records at one position are sorted by their content, so that the file's order changes nothing."""
    order = np.lexsort((positions, contigs))
    is_tied = (np.diff(positions[order]) == 0) & (np.diff(contigs[order]) == 0)
    for first, last in zip(*runs_of(is_tied), strict=True):
        order[first : last + 1] = sorted(order[first : last + 1].tolist(), key=content)
    return order


class _Collector:
    def __init__(self, vcfs: list[VcfReader], reference: Genome, insertions: Genome | None) -> None:
        self._reference, self._insertions = reference, insertions
        self.header = CatalogHeader(line for vcf in vcfs for line in vcf.header)
        self.panel, self.infos, self.foreign = PanelCollector(vcfs), LinePacker(), dict[str, int]()
        self.positions: list[Array] = []

    def chunks(self, vcf: VcfReader) -> Iterator[Variants]:
        reference, records = self._reference, iter(vcf)
        resolver = AlleleResolver(vcf, reference, self._insertions)
        while True:
            contigs, positions, edits, texts = [], [], [], []
            for record in islice(records, _CHUNK_GENOTYPES // (len(vcf.samples) + 20) + 1):
                if record.alt.count(",") >= MAX_ALLELES:
                    raise InputError(vcf.path, f"the record has more than {MAX_ALLELES} alleles", record.line)
                contig = resolver.contig_numbers.get(record.contig)
                if contig is None:
                    contig = self.foreign.setdefault(record.contig, len(reference.names) + len(self.foreign))
                contigs.append(contig)
                positions.append(record.position)
                edits.append(screen(reference, contig, record, resolver.resolve(record)))
                texts.append(to_bytes(f"{record.position}\t{record.id}\t{record.ref}\t{record.alt}"))
                self.infos.add(record.info)
                self.header.add(record.info)
                self.panel.add(vcf, record)
            if not contigs:
                break
            self.positions.append(np.array(positions, np.int64))
            yield make_variants(contigs, edits, texts, self.panel.take(vcf, len(contigs)))
        resolver.require_same_reference()


def _read_table(vcfs: list[VcfReader], collector: _Collector) -> tuple[Variants, list[str]]:
    chunks = []
    with progress("catalog", sum(vcf.path.stat().st_size for vcf in vcfs) or None, "B") as advance:
        for vcf in vcfs:
            done = 0
            for chunk in collector.chunks(vcf):
                chunks.append(chunk)
                advance(-done + (done := vcf.position()))
    panels, names = collector.panel.useful([chunk.panel for chunk in chunks])
    chunks = [chunk._replace(panel=panel) for chunk, panel in zip(chunks, panels, strict=True)]
    return joined(chunks) if chunks else no_variants(), names


def read_variants(paths: Sequence[Path], reference: Genome, insertions: Genome | None = None) -> VcfVariants:
    """Every record is kept, usable or not, and sorted by contig and position."""
    require_distinct(paths, "its records would count twice")
    vcfs = [VcfReader(path) for path in paths]
    collector = _Collector(vcfs, reference, insertions)
    table, panel_names = _read_table(vcfs, collector)
    info, info_start = collector.infos.finish()
    table = table._replace(info_start=info_start, info=info)

    def content(row: int) -> Any:
        text = table.text[table.text_start[row] : table.text_start[row + 1]].tobytes()
        return text, table.edits(row), packed_line(info, info_start, row)

    order = _sorted_order(table.contig, concatenate(collector.positions, np.int64), content)
    variants = table if (np.diff(order) > 0).all() else take(table, order)
    if not (is_usable(variants.kind).any() or len(variants.unspelled_insertions())):
        reasons = "; ".join(f"{count} × {reason}" for reason, count in skipped_alleles(variants).items())
        if variants.record_count:
            raise InputError(paths[0], f"no record can be genotyped ({reasons or 'only * alleles'})")
        # Assemblies that differ by no SV give an empty catalog, which is a finding and no mistake.
        if vcfs and not vcfs[0].is_ours:
            raise InputError(paths[0], "holds no record")
    return VcfVariants(variants, panel_names, list(collector.foreign), collector.header.lines())
