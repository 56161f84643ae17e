"""Score calls by the genome that they spell, so that no spelling of an SV matters.

A locus is a place where a true haplotype differs from the reference. It is right if no haplotype that the calls spell
differs there from its true one. A false locus differs only after the calls.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.evaluate.blocks import BLOCKS
from svweave.evaluate.dealing import CalledEdit, change_of, dealt
from svweave.evaluate.spellable import GraphAlleles, spelled
from svweave.evaluate.ties import joined_spans, meets, tie
from svweave.evaluate.true_genome import Haplotype, TiedBlock, TrueGenome
from svweave.formats.alleles import MIN_SV, Edit, Kind
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.formats.vcf.carried import Carried, distinct_alleles
from svweave.parallel import ordered_map


class _Left(NamedTuple):
    """What one copy's calls leave of its differences."""

    places: Array  # on the reference
    is_changed: Array  # by locus: the calls have made another difference of it


def _left(truth: TrueGenome, haplotype: Haplotype, edits: list[Edit], threads: int) -> _Left:
    is_changed = np.zeros(len(truth.loci), bool)

    def of_block(block: TiedBlock) -> Array:
        own = edits[bisect_left(edits, (block.start,)) : bisect_left(edits, (block.end,))]
        after = tie(block.letters, spelled(truth.reference, block.start, block.end, own)) if own else block.tie
        rows = slice(*np.searchsorted(truth.loci[:, 0], [block.start, block.end]))
        lengths = np.diff(after.on_other(block.on_haplotype(truth.loci[rows]))) - np.diff(truth.loci[rows])
        is_changed[rows] = np.abs(lengths[:, 0]) >= MIN_SV
        return block.on_reference(after.places)

    places = joined_spans(np.vstack([truth.loci[:0], *ordered_map(of_block, haplotype.blocks, threads)]))
    return _Left(places, is_changed | (meets(truth.loci, places) != meets(truth.loci, haplotype.places)))


def _copies(truth: TrueGenome, calls: Sequence[Carried]) -> list[Haplotype]:
    """One assembly stands for all copies of an inbred sample."""
    count = math.lcm(len(truth.haplotypes), max((len(call.genotype.alleles) for call in calls), default=1))
    return truth.haplotypes * (count // len(truth.haplotypes) if count <= MAX_PLOIDY else 1)


def _by_block(loci: Array, genome_length: int) -> list[int]:
    return np.bincount(loci[:, 0] * BLOCKS // (genome_length + 1), minlength=BLOCKS).tolist()


def score_genome(
    truth: TrueGenome, carried: Iterable[Carried], graph: GraphAlleles | None = None, threads: int = 1
) -> dict[str, Any]:
    """With the `graph`, the loci that no call on it could have mended are counted too."""
    calls = distinct_alleles(
        truth.reference, (each for each in carried if each.edit.kind != Kind.SMALL or each.edit.size)
    )
    inside = [each for each in calls if any(own.block_with(*each.edit[:2]) for own in truth.haplotypes)]
    copies, loci = _copies(truth, calls), truth.loci
    edits = dealt([CalledEdit(each.edit, max(1, round(each.share * len(copies)))) for each in inside], copies, loci)
    distinct = dict.fromkeys(zip(copies, map(tuple, edits), strict=True))
    left = [(haplotype, _left(truth, haplotype, list(own), threads)) for haplotype, own in distinct]
    places = joined_spans(np.vstack([each.places for _, each in left]))
    is_scored, is_right = truth.is_scored(loci), ~meets(loci, places)
    is_called = is_right | np.any([each.is_changed for _, each in left], axis=0)
    false = places[~meets(places, loci) & truth.is_scored(places)]
    found = {
        "true": loci[is_scored],
        "found": loci[is_scored & is_right],
        "called": np.vstack([loci[is_scored & is_called], false]),
        "right": loci[is_scored & is_right],
    }
    true, called, right = (len(found[name]) for name in ("true", "called", "right"))
    scores: dict[str, Any] = {"true": true, "called": called, "right": right, "false": len(false)}
    scores |= {"f1": 2 * right / max(true + called, 1), "gain": (right - len(false)) / max(true, 1)}
    if graph:
        unspellable = {
            number
            for haplotype, each in left
            for number in np.flatnonzero(is_scored & meets(loci, each.places) & meets(loci, haplotype.places)).tolist()
            if not graph.can_spell(haplotype, loci[number])
        }
        scores["unspellable"] = len(unspellable)
    svs = np.array([each.edit[:2] for each in calls if abs(change_of(each.edit)) >= MIN_SV], np.int64).reshape(-1, 2)
    scores["left_out"] = {
        "bases": len(truth.reference) - int((truth.scored.end - truth.scored.start).sum()),
        "true": int((~is_scored).sum()),
        "called": int((~truth.is_scored(svs)).sum()),
    }
    return scores | {"blocks": {name: _by_block(own, len(truth.reference)) for name, own in found.items()}}
