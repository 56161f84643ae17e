"""Which of a GFA's paths are the reference, and whose the others are."""

import logging
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

from svweave.errors import InputError, some_of
from svweave.formats.graphs.gfa import Gfa, GivenPath
from svweave.formats.graphs.path_names import split_range

_HAPLOTYPE = re.compile(r"([0-8])\.(\D.*)")
log = logging.getLogger(__name__)


def _renamed(path: GivenPath, **fields: Any) -> GivenPath:
    return path._replace(name=path.name._replace(**fields))


def _name_samples(paths: list[GivenPath], dotted_by: str) -> list[GivenPath]:
    """Give a sample to paths with plain names.

    If some start with `dotted_by` and a dot, all are split at their first dot. Otherwise each is a sample of its own.
    """
    is_dotted = any(path.name.contig.startswith(f"{dotted_by}.") for path in paths if not path.name.sample)
    named = []
    for path in paths:
        sample, dot, contig = path.name.contig.partition(".")
        if not (is_dotted and dot):
            sample = contig = path.name.contig
        # As Minigraph-Cactus once named them: HG002.1.contig
        found = _HAPLOTYPE.fullmatch(contig) if is_dotted and dot else None
        haplotype, contig = (int(found[1]), found[2]) if found else (0, contig)
        named.append(path if path.name.sample else _renamed(path, sample=sample, haplotype=haplotype, contig=contig))
    return named


def _of_sample(path: GivenPath, reference: str) -> bool:
    return reference in (path.name.sample, f"{path.name.sample}#{path.name.haplotype}")


def _listed(file: Path, paths: list[GivenPath], reference: str, unseen: set[str] | None) -> list[GivenPath]:
    """Make the paths that `reference` lists one haplotype, which no other path belongs to, and put it first."""
    spellings = [{path.label, split_range(path.label, 0)[0]} for path in paths]
    known = set().union(*spellings)
    wanted = {reference} if reference in known else set(filter(None, reference.split(","))) or {reference}
    if unseen is not None and wanted & known:
        unseen -= known
    elif missing := sorted(wanted - known):
        samples = some_of(sorted({path.name.sample for path in paths}), 8)
        raise InputError(file, f"has no path of {some_of(missing)}; it has {samples}")
    chosen = [path for path, own in zip(paths, spellings, strict=True) if own & wanted]
    others = [path for path, own in zip(paths, spellings, strict=True) if not own & wanted]
    owners = {path.name[:2] for path in chosen}
    is_one_sample = len(owners) == 1 and not any(path.name[:2] in owners for path in others)
    return (chosen if is_one_sample else [_renamed(path, sample=reference, haplotype=0) for path in chosen]) + others


def _placed(file: Path, pieces: list[GivenPath], is_reference: bool) -> list[GivenPath]:
    """The pieces of one contig, made so that they do not overlap."""
    in_order = sorted(pieces, key=lambda piece: piece.name.origin)
    if all(
        one.has_start and other.has_start and one.name.origin + one.length <= other.name.origin
        for one, other in pairwise(in_order)
    ):
        return in_order
    if is_reference:
        # Any position on the whole contig would be made up.
        contig = pieces[0].name.contig
        log.warning("%s: the pieces of %s overlap or have no start, so they become %s#0, #1, ...", file, contig, contig)
        return [_renamed(piece, contig=f"{contig}#{number}", origin=0) for number, piece in enumerate(pieces)]
    placed, reached = [], 0
    for piece in in_order:
        placed.append(_renamed(piece, origin=max(piece.name.origin, reached)))
        reached = placed[-1].name.origin + piece.length
    return placed


def reference_first(file: Path, gfa: Gfa, reference: str, unseen: set[str] | None = None) -> list[GivenPath]:
    """`reference` is a sample, SAMPLE#HAPLOTYPE, or the names of paths separated by commas.

    For one of several files, `unseen` are the names that none has had so far, and loses this one's.
    """
    if not gfa.paths:
        raise InputError(file, "has no P or W line and no rGFA tags, so nothing says what the reference is")
    if not gfa.has_path_lines and not any(path.name.sample for path in gfa.paths):
        paths = [_renamed(path, sample=reference) for path in gfa.paths]
    else:
        paths = _name_samples(gfa.paths, reference)
    own = [path for path in paths if _of_sample(path, reference)]
    if len({path.name[:2] for path in own}) > 1:
        example = f"{reference}#{own[0].name.haplotype}"
        raise InputError(file, f"{reference} has several haplotypes; name one, such as {example}")
    if own and unseen:
        unseen.clear()
    others = [path for path in paths if not _of_sample(path, reference)]
    paths = own + others if own else _listed(file, paths, reference, unseen)
    contigs: dict[tuple[str, int, str], list[GivenPath]] = {}
    for path in paths:
        contigs.setdefault(path.name[:3], []).append(path)
    # The others are sorted, since tools write them in whatever order their threads finish.
    keys = sorted(contigs, key=lambda key: () if key[:2] == paths[0].name[:2] else key)
    return [piece for key in keys for piece in _placed(file, contigs[key], key[:2] == paths[0].name[:2])]
