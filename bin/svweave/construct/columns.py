"""Sort the bases of many assemblies into columns: classes of bases that are aligned and equal.

Assemblies are added one by one. A base joins the column of the reference base that it matches, or else
that of a neighbour's base which the reference lacks. Columns are never merged and an assembly takes each
once, so no path has a cycle. A linked list keeps them in order along the reference.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import COMPLEMENT_LETTER
from svweave.errors import SvweaveError
from svweave.formats.fasta import Genome
from svweave.formats.graphs.paf import Alignment
from svweave.jit import inline, kernel, wide

NONE = -1
# Handles are 32-bit.
MAX_COLUMNS = 1 << 30
# Shorter insertions are shared by their place and letters; longer ones by alignment to a neighbour.
SHORT_INSERTION = 30
_COLUMN = np.dtype(
    [
        ("following", "i4"),
        ("parent", "i4"),  # the column that this one is a substitution for, or is inserted after
        ("first_child", "i4"),
        ("next_child", "i4"),
        ("taken_by", "i4"),  # the last assembly to use it
        ("letter", "u1"),
        ("is_inserted", "?"),
        ("is_novel", "?"),  # in sequence that the reference lacks
    ]
)


class Columns(NamedTuple):
    rows: Array
    state: Array  # the number of columns, and the last one in the list


class Member(NamedTuple):
    """An assembly, and for each base a handle: twice its column, plus one where complemented."""

    number: int
    letters: Array
    handles: Array


@inline
def _create(columns: Columns, after: int, letter: int, is_novel: bool) -> int:
    number = columns.state[0]
    column, before = columns.rows[number], columns.rows[after]
    column.following, before.following = before.following, number
    column.parent = column.first_child = column.next_child = column.taken_by = NONE
    column.letter, column.is_inserted, column.is_novel = letter, False, is_novel
    columns.state[0] += 1
    if columns.state[1] == after:
        columns.state[1] = number
    return number


@inline
def _child(columns: Columns, parent: int, letter: int, is_inserted: bool) -> int:
    rows, child = columns.rows, columns.rows[parent].first_child
    while child != NONE and not (rows[child].letter == letter and rows[child].is_inserted == is_inserted):
        child = rows[child].next_child
    if child == NONE:
        child = _create(columns, parent, letter, rows[parent].is_novel)
        rows[child].parent, rows[child].is_inserted, rows[child].next_child = (
            parent,
            is_inserted,
            rows[parent].first_child,
        )
        rows[parent].first_child = child
    return child


@inline
def _take(columns: Columns, member: Member, base: int, column: int, is_reversed: int) -> bool:
    if columns.rows[column].taken_by == member.number:
        return False
    columns.rows[column].taken_by, member.handles[base] = member.number, 2 * column + is_reversed
    return True


@inline
def _letter(member: Member, base: int, is_reversed: int) -> int:
    return COMPLEMENT_LETTER[member.letters[base]] if is_reversed else member.letters[base]


@kernel
def _start(letters: Array, columns: Columns) -> None:
    for number in range(len(letters)):
        column = columns.rows[number]
        column.following = number + 1 if number + 1 < len(letters) else NONE
        column.parent = column.first_child = column.next_child = NONE
        column.taken_by, column.letter, column.is_inserted, column.is_novel = 0, letters[number], False, False
    columns.state[0], columns.state[1] = len(letters), len(letters) - 1


def with_room(columns: Columns, bases: int) -> Columns:
    """For an assembly of this size, which makes at most a column for each base. Unused room is never touched."""
    count = columns.state[0]
    if count + bases >= MAX_COLUMNS:
        cause = f"a chromosome and its variants would take over {MAX_COLUMNS:,} bases of the graph"
        raise SvweaveError(f"{cause}; cut the reference's chromosomes into arms, or import a graph as GFA")
    if count + bases <= len(columns.rows):
        return columns
    rows = np.empty(count + bases + count // 4, _COLUMN)
    rows[:count] = columns.rows[:count]
    return columns._replace(rows=rows)


def start_columns(reference: Genome) -> tuple[Columns, Member]:
    columns = Columns(np.empty(3 * len(reference), _COLUMN), np.zeros(2, np.int64))
    _start(reference.letters, columns)
    return columns, Member(0, reference.letters, 2 * np.arange(len(reference), dtype=np.int32))


@kernel
def join_aligned(columns: Columns, member: Member, target: Member, alignment: Alignment) -> None:
    """Give a column to each aligned base that has none yet."""
    rows, strand = columns.rows, alignment.strand
    for block in range(len(alignment.length)):
        last = NONE
        for offset in range(alignment.length[block]):
            base, handle = alignment.query[block] + strand * offset, target.handles[alignment.target[block] + offset]
            column, is_reversed, last = handle >> 1, handle & 1 ^ (strand < 0), NONE
            if member.handles[base] != NONE or not (target.number == 0 or rows[column].is_novel):
                continue
            letter = _letter(member, base, is_reversed)
            if rows[column].letter != letter:
                original = column if rows[column].parent == NONE or rows[column].is_inserted else rows[column].parent
                column = original if rows[original].letter == letter else _child(columns, original, letter, False)
            if _take(columns, member, base, column, is_reversed) and not handle & 1:
                last = column
        if last != NONE and block + 1 < len(alignment.length):
            base = alignment.query[block] + strand * alignment.length[block]
            inserted, is_reversed = strand * (alignment.query[block + 1] - base), wide(strand < 0)
            for offset in range(inserted if inserted < SHORT_INSERTION else 0):
                if member.handles[base + strand * offset] != NONE:
                    break
                last = _child(columns, last, _letter(member, base + strand * offset, is_reversed), True)
                if not _take(columns, member, base + strand * offset, last, is_reversed):
                    break


@kernel
def join_rest(columns: Columns, member: Member, contig_offsets: Array) -> None:
    """Make new columns for the bases that are left, beside their flanks and turned their way."""
    handles = member.handles
    for contig in range(len(contig_offsets) - 1):
        first, last = contig_offsets[contig], contig_offsets[contig + 1]
        start = first
        while start < last:
            end = start
            while end < last and handles[end] == NONE:
                end += 1
            left, right = handles[start - 1] if start > first else NONE, handles[end] if end < last else NONE
            flank = left if left != NONE else right
            is_reversed = flank & 1 if flank != NONE else 0
            flank = right if is_reversed and right != NONE and right & 1 else flank
            column = flank >> 1 if flank != NONE else columns.state[1]
            for offset in range(end - start):
                base = end - 1 - offset if is_reversed else start + offset
                column = _create(columns, column, _letter(member, base, is_reversed), True)
                _take(columns, member, base, column, is_reversed)
            start = end + 1
