"""Steps that make a graph from a VCF or a GFA, or write one out."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from svweave.arrays import groups_of, offsets_of
from svweave.construct import gfa_graph
from svweave.construct.gfa_joining import GfaJoiner
from svweave.construct.sample_graph import personal_variants
from svweave.construct.vcf_graph import build_vcf_graph, reference_path_names
from svweave.construct.vcf_variants import VcfVariants, read_variants
from svweave.formats.alleles import MIN_SV
from svweave.formats.array_folder import ArrayFolder, release
from svweave.formats.fasta import Genome, read_fasta, strain_name
from svweave.formats.graphs.gfa import write_gfa
from svweave.formats.graphs.graph_files import graph_parts
from svweave.formats.streams import guess_size, require_distinct
from svweave.formats.vcf.carried import read_carried
from svweave.graph.model import Contents, Graph, NodeNames
from svweave.graph.store import GRAPH_FOLDER, load_graph
from svweave.graph.variant_tables import shifted, take
from svweave.limits import require_memory
from svweave.outputs import new_file, new_folder, refuse_overwriting, scratch_beside
from svweave.progress import tracked
from svweave.steps.building.assemblies import on_disk
from svweave.steps.building.indexing import Alternates, graph_writer, require_contigs

log = logging.getLogger(__name__)
Files = Path | Sequence[Path]
# Contigs are built together until they have so many bases.
PART_BASES = 20_000_000
# What benchmarks/whole_genome.py measures, rounded down: an estimate that is too high would stop a build that fits.
_BYTES_PER_BASE, _BYTES_PER_RECORD = 1.0, 300
_BYTES_PER_PART_BASE, _USUAL_CHROMOSOME = 10, 100_000_000
_BYTES_PER_LARGEST_GFA_BYTE, _BYTES_PER_GFA_BYTE = 2.0, 0.4


def _vcf_graph_bytes(reference: Path, vcfs: list[Path]) -> float:
    bases, records = guess_size(reference)[0], sum(guess_size(vcf)[1] for vcf in vcfs)
    return _BYTES_PER_BASE * bases + _BYTES_PER_PART_BASE * min(bases, _USUAL_CHROMOSOME) + _BYTES_PER_RECORD * records


def _listed(files: Files | None) -> list[Path]:
    return [files] if isinstance(files, Path) else list(files or ())


def store_vcf_graph(
    folder: Path,
    reference: Genome,
    name: str,
    found: VcfVariants,
    alternates: Alternates = None,
    finds_loci: bool = True,
) -> None:
    """Built a few contigs at a time."""
    variants = found.variants
    bare, support_counts, support_edges = variants._replace(info=variants.info[:0]), [], []
    groups = groups_of(np.diff(reference.offsets), PART_BASES)
    with graph_writer(folder, len(reference) + len(variants.sequence)) as writer:
        for contigs in tracked(groups, "graph", len(groups)):
            records = np.arange(*np.searchsorted(variants.contig, [contigs.start, contigs.stop]))
            own = shifted(take(bare, records), -contigs.start, -int(reference.offsets[contigs.start]))
            part, haplotypes = build_vcf_graph(reference.part(contigs), name, own)
            support_counts.append(np.diff(part.variants.support_start).astype(np.int32))
            support_edges.append(part.variants.support_edges + writer.topology.edges)
            writer.add(part.topology, part.paths, len(contigs), haplotypes)
            release(reference.letters)
        # Records on contigs that the reference lacks come last.
        support_counts.append(np.zeros(len(variants.support_start) - 1 - sum(map(len, support_counts)), np.int32))
        variants.support_start[:] = offsets_of(np.concatenate(support_counts))
        variants = variants._replace(support_edges=np.concatenate(support_edges))
        del support_counts, support_edges
        names = reference_path_names(reference, name)
        writer.finish(
            Contents(names, reference, variants, *found[1:], NodeNames.numbered(), {}), alternates, finds_loci
        )


def make_vcf_graph(
    reference: Path,
    vcf: Files | None,
    output: Path,
    *,
    insertions: Path | None = None,
    name: str | None = None,
    alternates: Alternates = None,
) -> None:
    """Without a VCF, the graph is the bare reference."""
    vcfs = _listed(vcf)
    refuse_overwriting([output], [reference, *vcfs, insertions])
    with new_folder(output, GRAPH_FOLDER.manifest) as folder, scratch_beside(output) as scratch:
        require_memory(_vcf_graph_bytes(reference, vcfs), "building this graph")
        # On disk, the reference leaves its room to the seeds while loci are sought.
        genome = on_disk(read_fasta(reference), scratch, "letters")
        require_contigs(genome, alternates)
        found = read_variants(vcfs, genome, read_fasta(insertions) if insertions else None)
        store_vcf_graph(folder, genome, name or strain_name(reference), found, alternates)
    if small := int(found.variants.is_only_small().sum()):
        log.info(
            "%s records are small (under %d bases), and are left out of the calls without --small-variants",
            f"{small:,}",
            MIN_SV,
        )


def make_sample_graph(reference: Path, calls: Path, output: Path, *, sample: str | None = None) -> None:
    refuse_overwriting([output], [reference, calls])
    with new_folder(output, GRAPH_FOLDER.manifest) as folder:
        genome = read_fasta(reference)
        genome, variants = personal_variants(genome, read_carried(calls, genome, sample))
        store_vcf_graph(
            folder, genome, sample or strain_name(calls), VcfVariants(variants, [], [], []), finds_loci=False
        )


def import_gfa(gfa: Files, reference: str, output: Path, *, alternates: Alternates = None) -> None:
    """GFA or GBZ. Several files hold different contigs of the reference. It is built a few components at a time."""
    files = _listed(gfa)
    refuse_overwriting([output], files)
    require_distinct(files, "each contig belongs in one file")
    with new_folder(output, GRAPH_FOLDER.manifest) as folder, scratch_beside(output) as scratch:
        given = [
            part
            for number, file in enumerate(files)
            for part in graph_parts(file, reference, PART_BASES, scratch / str(number))
        ]
        sizes = [part.size for part in given]
        require_memory(
            _BYTES_PER_LARGEST_GFA_BYTE * max(sizes) + _BYTES_PER_GFA_BYTE * sum(sizes), "importing this graph"
        )
        parts, joiner = gfa_graph.import_parts(given, reference), GfaJoiner()
        part: Graph | None = next(parts)
        # The first part tells how many bases a byte holds.
        bases = (len(part.topology.sequence) if part else 0) * (sum(sizes) / sizes[0] if sizes[0] else len(given))
        with graph_writer(folder, int(bases)) as writer:
            for file, *_ in tracked(given, "graph", len(given)):
                part = part or next(parts)
                joiner.add(file, part, writer.topology.edges)
                writer.add(part.topology, part.paths, len(part.reference.names))
                part = None
            next(parts, None)
            writer.finish(joiner.contents(), alternates)


def export_gfa(graph: Path, output: Path, version: str = "1.1") -> None:
    refuse_overwriting([output], [graph])
    gfa = gfa_graph.export_gfa(load_graph(ArrayFolder(graph, GRAPH_FOLDER)))
    with new_file(output) as draft:
        write_gfa(draft, gfa, version)
