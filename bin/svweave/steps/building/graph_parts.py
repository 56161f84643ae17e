"""An assembly graph in three steps: share out the assemblies, build each part, and join the parts on disk."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from svweave.arrays import concatenate, groups_of, offsets_of
from svweave.construct import guide_tree
from svweave.construct.assembly_graph import build_assembly_graph
from svweave.construct.parts import Pieces, Placed, assembly_pieces, place, reference_pieces
from svweave.errors import UsageError
from svweave.formats.array_folder import ArrayFolder, FolderKind, release, save_array, save_group, seal
from svweave.formats.fasta import Genome
from svweave.formats.graphs.paf import Alignment
from svweave.formats.graphs.path_names import PathName
from svweave.graph.model import Contents, NodeNames, haplotype_paths
from svweave.graph.store import GRAPH_FOLDER, load_variants, save_variants
from svweave.graph.topology import Topology, Walks, with_edges
from svweave.graph.variant_tables import joined, shifted
from svweave.limits import require_memory, workers_that_fit
from svweave.outputs import new_folder, refuse_overwriting, scratch_beside
from svweave.parallel import ordered_map
from svweave.progress import tracked
from svweave.ragged import gather
from svweave.steps.building import graphs
from svweave.steps.building.assemblies import Assemblies, AssemblyFile, in_fixed_order
from svweave.steps.building.indexing import Alternates, graph_writer, require_contigs

# These folders pass between the steps of one build, and are not kept.
SHARES, SHARE, PART = (FolderKind(name, GRAPH_FOLDER.version) for name in ("shares", "share", "part"))
# What benchmarks/plant.py measures, rounded down: for each base of a part's reference, and of its other members.
_BYTES_PER_REFERENCE_BASE, _BYTES_PER_BASE = 50, 2


def _save_members(folders: list[Path], genome: Genome, pieces: Pieces, placed: list[Placed]) -> None:
    for part, member in set(zip(pieces.part.tolist(), pieces.member.tolist(), strict=True)):
        own, found = pieces.of(part, member), [each for each in placed if each[:2] == (part, member)]
        offsets, blocks = offsets_of(np.diff(pieces.edges)[own]), [each.alignment for each in found]
        arrays = {
            "letters": gather(genome.letters, pieces.edges[own], offsets),
            "offsets": offsets,
            "pieces": np.stack([pieces.contig[own], own], axis=1),
            "alignments": np.array(
                [(each.target, each.alignment.strand, len(each.alignment.length)) for each in found], np.int64
            ),
            **{name: concatenate([getattr(each, name) for each in blocks], np.int64) for name in Alignment._fields[3:]},
        }
        for name, values in arrays.items():
            save_array(folders[part], f"{member}.{name}", values)
    release(genome.letters)


def _path_names(files: list[AssemblyFile], contigs: list[list[str]], pieces: dict[int, Pieces]) -> list[Any]:
    """Each contig's member, its number in its file, and its name. Members are numbered two for each file."""
    members = {
        member: sorted(set(pieces[number].contig[pieces[number].member == member].tolist()))
        for number in range(len(files))
        for member in np.unique(pieces[number].member).tolist()
    }
    totals, seen, rows = Counter(files[member // 2].sample for member in members), Counter[str](), []
    for member in sorted(
        members,
        key=lambda member: (
            files[member // 2].sample != files[0].sample,
            files[member // 2].sample,
            member % 2,
            member,
        ),
    ):
        sample = files[member // 2].sample
        seen[sample] += 1
        haplotype = seen[sample] if totals[sample] > 1 else 0
        rows += [
            (member, contig, PathName(sample, haplotype, contigs[member // 2][contig])) for contig in members[member]
        ]
    return rows


def _share_out(assemblies: Assemblies, folder: Path) -> list[Path]:
    reference = assemblies.genomes[0]
    groups = groups_of(np.diff(reference.offsets), graphs.PART_BASES)
    folders, pieces = (
        [folder / f"share{part}" for part in range(len(groups))],
        {0: reference_pieces(reference.offsets, groups)},
    )
    for each in folders:
        each.mkdir()
    _save_members(folders, reference, pieces[0], [])
    pairs, order = guide_tree.pairs_to_align(assemblies.distances()), [0]
    for query, own in tracked(
        groupby(assemblies.aligned(pairs), lambda each: each[0].query), "assemblies", len(assemblies.files) - 1
    ):
        genome, placed = assemblies.genomes[query], list[Placed]()
        for (_, target), aligned in own:
            if target == 0:
                pieces[query] = assembly_pieces(genome.offsets, aligned, pieces[0], (2 * query, 2 * query + 1))
            placed += [
                each for layer in aligned for whole in layer for each in place(whole, pieces[query], pieces[target])
            ]
        _save_members(folders, genome, pieces[query], placed)
        order += [2 * query, 2 * query + 1]
    paths = _path_names(assemblies.files, [genome.names for genome in assemblies.genomes], pieces)
    for part, (each, group) in enumerate(zip(folders, groups, strict=True)):
        facts = {
            "part": part,
            "parts": len(groups),
            "order": order,
            "contigs": reference.names[group.start : group.stop],
        }
        seal(each, SHARE, facts | ({} if part else {"paths": paths}))
    return folders


def _members(share: ArrayFolder) -> list[int]:
    return [member for member in share.facts["order"] if f"{member}.letters" in share.checksums]


def _part_bytes(share: ArrayFolder) -> float:
    sizes = [(share.path / f"{member}.letters.npy").stat().st_size for member in _members(share)]
    return float(_BYTES_PER_REFERENCE_BASE * sizes[0] + _BYTES_PER_BASE * sum(sizes))


def _alignments(share: ArrayFolder, member: int) -> Iterator[tuple[int, Alignment]]:
    rows, blocks = (
        share.array(f"{member}.alignments").reshape(-1, 3),
        [share.array(f"{member}.{name}") for name in Alignment._fields[3:]],
    )
    for (target, strand, _), (first, last) in zip(rows.tolist(), pairwise(offsets_of(rows[:, 2])), strict=True):
        yield target, Alignment(0, 0, strand, *(column[first:last] for column in blocks))


def _build_part(share: ArrayFolder, folder: Path) -> None:
    members, genomes = _members(share), {}
    for member in members:
        offsets = share.array(f"{member}.offsets")
        names = share.facts["contigs"] if member == 0 else [""] * (len(offsets) - 1)
        genomes[member] = Genome(names, share.array(f"{member}.letters"), offsets, [0] * len(names))
    graph = build_assembly_graph(genomes, ((member, list(_alignments(share, member))) for member in members[1:]))
    save_group(folder, "topology", graph.topology)
    save_group(folder, "paths", graph.paths)
    save_variants(folder, graph.variants)
    save_array(folder, "reference", graph.reference.letters)
    own = [share.array(f"{member}.pieces") for member in sorted(members)]
    save_array(
        folder, "pieces", np.column_stack([np.repeat(sorted(members), list(map(len, own))), np.concatenate(own)])
    )
    lengths = np.diff(graph.reference.offsets).tolist()
    seal(folder, PART, {**share.facts, "lengths": lengths, "outside": graph.outside_sites})


def _contig_pieces(parts: list[ArrayFolder]) -> dict[tuple[int, int], list[tuple[int, int]]]:
    """By member and contig: its pieces in order, each as a part and a path of that."""
    rows = [
        (member, contig, piece, number, path)
        for number, part in enumerate(parts)
        for path, (member, contig, piece) in enumerate(part.array("pieces").tolist())
    ]
    return {key: [row[3:] for row in own] for key, own in groupby(sorted(rows), lambda row: row[:2])}


def _join(parts: list[ArrayFolder], folder: Path, alternates: Alternates) -> None:
    walks, pieces = [part.group("paths", Walks) for part in parts], _contig_pieces(parts)
    node_starts = [part.array("topology.node_start") for part in parts]
    firsts, listed = 2 * offsets_of(len(each) - 1 for each in node_starts), parts[0].facts["paths"]
    joins = {
        (int(firsts[one] + walks[one].walk(path)[-1]), int(firsts[other] + walks[other].walk(following)[0]))
        for own in pieces.values()
        for (one, path), (other, following) in pairwise(own)
    }
    crossing = np.array(sorted(joins | {(end ^ 1, start ^ 1) for start, end in joins}), np.int64).reshape(-1, 2)
    names = [PathName(*name) for _, _, name in listed]
    members = [listed[own[0]][0] for own in haplotype_paths(names).values()][1:]
    lengths, tables, outside = [part.facts["lengths"] for part in parts], [], Counter[str]()
    contigs, bases = offsets_of(map(len, lengths)).tolist(), offsets_of(map(sum, lengths)).tolist()
    with graph_writer(folder, sum(int(each[-1]) for each in node_starts)) as writer:
        for number, part in tracked(enumerate(parts), "joining", len(parts)):
            topology, variants = part.group("topology", Topology), load_variants(part)
            own = crossing[slice(*np.searchsorted(crossing[:, 0], firsts[number : number + 2]))] - firsts[number]
            joined_up, renumbered = with_edges(topology, own[:, 0], own[:, 1])
            present = sorted(set(part.array("pieces")[:, 0].tolist()))[1:]
            columns = np.array([present.index(each) if each in present else -1 for each in members], np.int64)
            variants = variants._replace(
                support_edges=renumbered(variants.support_edges),
                panel=variants.panel if present == members else variants.panel.with_columns(columns),
            )
            tables.append(shifted(variants, contigs[number], bases[number], writer.topology.edges))
            writer.add(topology, walks[number], len(lengths[number]), joined_up=joined_up)
            outside.update(part.facts["outside"])
            release(*topology, *walks[number], node_starts[number])
        for member, contig, _ in listed[contigs[-1] :]:
            writer.add_path([(walks[part].walk(path), int(firsts[part])) for part, path in pieces[member, contig]])
        variants = joined(tables)
        del tables
        letters, offsets = (
            np.concatenate([part.array("reference") for part in parts]),
            offsets_of(each for own in lengths for each in own),
        )
        reference = Genome([name.contig for name in names[: contigs[-1]]], letters, offsets, [0] * contigs[-1])
        samples = [sample for sample, _ in haplotype_paths(names)][1:]
        writer.finish(
            Contents(names, reference, variants, samples, [], [], NodeNames.numbered(), dict(outside)), alternates
        )


def share_assemblies(
    reference: AssemblyFile,
    others: Sequence[AssemblyFile],
    output: Path,
    *,
    alignments: Path | None = None,
    threads: int = 1,
) -> None:
    refuse_overwriting([output], [file.path for file in (reference, *others)])
    with new_folder(output, SHARES.manifest) as folder, scratch_beside(output) as scratch:
        _share_out(Assemblies(in_fixed_order(reference, others), alignments, threads, scratch), folder)
        seal(folder, SHARES, {})


def make_graph_part(share_path: Path, output: Path) -> None:
    refuse_overwriting([output], [share_path])
    share = ArrayFolder(share_path, SHARE)
    require_memory(_part_bytes(share), "building this part of the graph")
    with new_folder(output, PART.manifest) as folder:
        _build_part(share, folder)


def join_graph_parts(paths: Sequence[Path], output: Path, alternates: Alternates = None) -> None:
    refuse_overwriting([output], paths)
    parts = sorted((ArrayFolder(path, PART) for path in paths), key=lambda part: part.facts["part"])
    if [part.facts["part"] for part in parts] != list(range(count := parts[0].facts["parts"])):
        raise UsageError(f"the graph has {count} parts; give each of them once")
    with new_folder(output, GRAPH_FOLDER.manifest) as folder:
        _join(parts, folder, alternates)


def make_assembly_graph(
    reference: AssemblyFile,
    others: Sequence[AssemblyFile],
    output: Path,
    *,
    alignments: Path | None = None,
    threads: int = 1,
    alternates: Alternates = None,
) -> None:
    refuse_overwriting([output], [file.path for file in (reference, *others)])
    with new_folder(output, GRAPH_FOLDER.manifest) as folder, scratch_beside(output) as scratch:
        assemblies = Assemblies(in_fixed_order(reference, others), alignments, threads, scratch)
        require_contigs(assemblies.genomes[0], alternates)
        shares = [ArrayFolder(path, SHARE) for path in _share_out(assemblies, scratch)]
        del assemblies
        require_memory(largest := max(map(_part_bytes, shares)), "building this graph")

        def build(share: ArrayFolder) -> ArrayFolder:
            (path := share.path / "part").mkdir()
            _build_part(share, path)
            return ArrayFolder(path, PART)

        parts = ordered_map(build, shares, min(threads, workers_that_fit(largest)))
        _join(list(tracked(parts, "parts", len(shares))), folder, alternates)
