"""Which contigs of two files are the same, where one says 1 and the other chr1 or NC_000001.11."""

from collections.abc import Callable, Hashable, Mapping


def _bare(name: str) -> str:
    bare = name.rpartition("#")[2].lower().removeprefix("chr")
    return "m" if bare in ("mt", "mito") else bare


def _unique(lengths: Mapping[str, int], key: Callable[[str, int], Hashable]) -> dict[Hashable, str]:
    found: dict[Hashable, list[str]] = {}
    for name, length in lengths.items():
        found.setdefault(key(name, length), []).append(name)
    return {value: names[0] for value, names in found.items() if len(names) == 1}


def match_contigs(
    ours: Mapping[str, int], theirs: Mapping[str, int], fits: Callable[[int, int], bool] = int.__eq__
) -> dict[str, str]:
    """Our contigs' names in the other file: the same name, a usual variant of it, or the only one of that length.

    `fits` says whether our length and theirs can be those of one contig.
    """
    matched: dict[str, str] = {}
    keys: list[Callable[[str, int], Hashable]] = [
        lambda name, _: name,
        lambda name, _: _bare(name),
        lambda _, size: size,
    ]
    for key in keys:
        mine, others = _unique(ours, key), _unique(theirs, key)
        pairs = {mine[value]: others[value] for value in mine if value in others}
        matched |= {name: other for name, other in pairs.items() if fits(ours[name], theirs[other])}
        # Namesakes that do not fit are two versions of one contig, and match nothing else either.
        taken = set(pairs.values())
        ours = {name: length for name, length in ours.items() if name not in pairs}
        theirs = {name: length for name, length in theirs.items() if name not in taken}
    return matched
