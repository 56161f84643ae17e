"""Trees, and their Newick text."""

import re
from collections.abc import Sequence
from typing import NamedTuple


class Tree(NamedTuple):
    leaf: int | None
    children: tuple["Tree", ...] = ()
    length: float = 0.0  # of the branch above


def _clade(tree: Tree, names: Sequence[str]) -> str:
    if tree.leaf is None:
        return "(" + ",".join(f"{_clade(child, names)}:{child.length:.6f}" for child in tree.children) + ")"
    name = names[tree.leaf]
    return name if re.fullmatch(r"[A-Za-z0-9.-]+", name) else "'" + name.replace("'", "''") + "'"


def format_newick(tree: Tree, names: Sequence[str]) -> str:
    return _clade(tree, names) + ";\n"
