import numpy as np
import pytest

from svweave.construct.align.selection import SYNTENY_DISTANCE, one_to_one
from svweave.formats.graphs.paf import Alignment


def block(start, length):
    return Alignment(0, 0, 1, np.array([start]), np.array([start]), np.array([length]))


@pytest.mark.parametrize("start", [100_000, 109_999, 110_000, 119_999])
@pytest.mark.parametrize(("gap", "is_kept"), [(0, True), (SYNTENY_DISTANCE - 600, True), (SYNTENY_DISTANCE + 1, False)])
def test_a_short_alignment_is_kept_only_beside_a_trusted_one(start, gap, is_kept):
    alignments = [block(start - gap - 500, 500), block(start, 50_000), block(start + 50_000 + gap, 500)]
    kept = one_to_one(alignments, np.array([0, 300_000]), 300_000)
    assert [each.target_span for each in kept] == [
        each.target_span for each in (alignments if is_kept else alignments[1:2])
    ]
