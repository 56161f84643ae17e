import numpy as np
import pytest

from genotype.calling import call, deletion, insertion
from helpers import records
from svweave.simulate.genomes import apply_edits, random_bases


@pytest.fixture
def two_founders(random):
    """Two haplotypes that differ by SNPs, of which the first has a deletion."""
    reference = random_bases(random, 40_000)
    snps = [
        (position, b"A" if reference[position] != ord("A") else b"C", position // 100 % 2)
        for position in range(150, 39_900, 100)
        if abs(position - 20_000) > 200
    ]
    rows = [
        ("c", position + 1, reference[position : position + 1], base, ".", 1 - owner, owner)
        for position, base, owner in snps
    ]
    edits = [
        [(position, position + 1, base) for position, base, owner in snps if owner == founder] for founder in (0, 1)
    ]
    return reference, [*rows, (*deletion(19_950, 20_050), 1, 0)], edits


@pytest.mark.kernels
def test_the_panel_calls_an_sv_that_no_read_covers(tmp_path, two_founders):
    reference, rows, edits = two_founders
    unseen = apply_edits(reference, [*edits[0], (19_400, 20_600, b"N" * 1200)])
    assert call(tmp_path, reference, rows, [unseen], depth=2, samples="ab") == [(1, 1)]
    assert call(tmp_path, reference, rows, [unseen], "--no-panel", depth=2, samples="ab") == [(None, None)]


def test_a_panel_haplotype_that_is_missing_at_one_record_still_speaks_for_its_neighbour(tmp_path, two_founders):
    reference, rows, edits = two_founders
    rows = [(*row[:5], *(["0", "1"] if row[3] == "<DEL>" else row[5:])) for row in rows]
    rows.append((*insertion(19_900, b"ACGTTGCA" * 20), ".", "0"))
    unseen = apply_edits(reference, [*edits[0], (19_400, 20_600, b"N" * 1200)])
    assert call(tmp_path, reference, rows, [unseen], depth=2, samples="ab") == [(0, 0), (0, 0)]
    assert max(record.samples[0]["GQ"] for record in records(tmp_path / "out.vcf.gz")) >= 10


def test_strong_reads_overrule_the_panel_and_small_variants_come_on_request(tmp_path, two_founders):
    reference, rows, edits = two_founders
    found = call(
        tmp_path, reference, rows, [apply_edits(reference, edits[0])], "--small-variants", depth=30, samples="ab"
    )
    expected = [(0, 0) if row[3] == "<DEL>" else (row[5], row[5]) for row in sorted(rows, key=lambda row: row[1])]
    assert found[3:-3] == expected[3:-3]


def test_gq_is_high_where_the_panel_has_the_samples_own_haplotypes_and_low_where_not(population):
    is_known = (population.founders < 3).all(axis=1)[:, population.is_sv]
    calls = ([each for each in records(path) if "SVTYPE" in each.info] for path in population.alone("abc"))
    is_sure = np.array([[each.samples[0]["GQ"] >= 20 for each in own] for own in calls])
    is_wrong = population.called(*population.alone("abc")).sum(axis=1) != population.alleles.sum(axis=1)
    assert is_sure[is_known].mean() > 0.8 and is_sure[~is_known].mean() < 0.4
    assert is_wrong[:, population.is_sv][is_sure].mean() < 0.015
