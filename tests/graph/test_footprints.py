import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import seeds
from svweave.dna import encode
from svweave.formats.alleles import Edit, Kind
from svweave.formats.fasta import Genome
from svweave.graph import footprints
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels


def between_others(contig):
    """The contig, from position 500. Its neighbours go on as it ends, and must not be taken for more of it."""
    return Genome.of([("before", (contig[:50] * 10)), ("own", contig), ("after", contig[-50:] * 10)])


@given(seeds, st.booleans(), st.sampled_from([0, 300]), st.integers(0, 5))
def test_a_footprint_reaches_as_far_as_the_allele_can_slide(seed, is_insertion, flank, before):
    random = np.random.default_rng(seed)
    unit = bytes(random.choice(list(b"AC"), 50).tolist())
    contig, at = b"G" * flank + unit * 6 + b"T" * flank, flank + 50 * before
    size, inserted = (0, unit) if is_insertion else (50, b"")
    changed = contig[:at] + inserted + contig[at + size :]
    longer, shorter = (changed, contig) if is_insertion else (contig, changed)
    alike = [start for start in range(len(shorter) + 1) if longer[:start] + longer[start + 50 :] == shorter]
    edit = Edit(500 + at, 500 + at + size, inserted, Kind.INS if is_insertion else Kind.DEL)
    reference = between_others(contig)
    assert footprints.footprint(reference, 1, edit) == (*edit[:2], at - alike[0], alike[-1] - at)
    assert footprints.is_tandem(reference, 1, edit)


@given(seeds, st.sampled_from([0, 700]))
def test_a_repeat_is_followed_to_its_ends_and_unique_sequence_is_none(seed, flank):
    random = np.random.default_rng(seed)
    unit = random_bases(random, 50)
    repeat = b"".join(mutate(random, unit, 0.01) for _ in range(12))
    reference = between_others(random_bases(random, flank) + repeat + random_bases(random, flank))
    start, end = footprints.repeat_around(reference, 1, 800 + flank, 850 + flank)
    assert (start, end) == pytest.approx((500 + flank, 500 + flank + len(repeat)), abs=45)
    assert reference.bounds(1)[0] <= start and end <= reference.bounds(1)[1]
    unique = between_others(random_bases(random, 900))
    for start in (500, 900, 1340):
        assert footprints.repeat_around(unique, 1, start, start + 60) == pytest.approx((start, start + 60), abs=25)
        assert not footprints.is_tandem(unique, 1, Edit(start, start + 60, b"", Kind.DEL))


@given(seeds, st.sampled_from([0, 200]), st.integers(0, 1200))
def test_an_insertion_that_copies_its_neighbourhood_is_a_duplication(seed, flank, turn):
    random = np.random.default_rng(seed)
    copied = random_bases(random, 1200)
    contig = b"N" * flank + copied + b"N" * flank
    reference, at = Genome.of([("own", contig)]), flank + turn
    edit = Edit(at, at, copied[turn:] + copied[:turn], Kind.INS)
    found = footprints.as_duplication(reference, 0, edit)
    assert found.kind == Kind.DUP and footprints.span_of(found) == (flank, flank + 1200)
    other = edit._replace(sequence=random_bases(random, 1200))
    assert footprints.as_duplication(reference, 0, other) == other


@given(st.text("AC", max_size=60), st.text("AC", max_size=60))
def test_new_words_are_counted_once_and_none_spans_the_two_parts(before, after):
    old, new = ({text[start : start + 12] for start in range(len(text) - 11)} for text in (before * 2, after + before))
    assert footprints._count_new_words(encode((before * 2 + after + before).encode()), 2 * len(before)) == len(
        new - old
    )
