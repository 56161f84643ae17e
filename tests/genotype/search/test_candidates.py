import pytest

from genotype.calling import call
from helpers import substituted
from scenes import Scene, dosages, doubled, pairs_of, symbolic, values
from svweave.simulate.genomes import random_bases


@pytest.mark.parametrize("extra", [6, 8, 11])
def test_many_copies_on_one_haplotype_are_no_confident_homozygote(tmp_path, random, extra):
    reference = random_bases(random, 40_000)
    pairs = pairs_of(random, [reference, doubled(reference, 20_000, 22_000, 1 + extra)])
    called = Scene(tmp_path, reference, [symbolic("DUP", 20_000, 22_000)], pairs).call()
    assert values(called, "CN")[0] == pytest.approx(2 + extra, abs=2)
    assert dosages(called) == [1] or values(called, "GQ")[0] < 10


def test_a_carriers_snps_do_not_make_a_duplication(tmp_path, random):
    reference, rows, haplotypes = random_bases(random, 100_000), [], []
    for number in range(4):
        places = (4 * random.choice(25_000, 400, replace=False) + number).tolist()
        haplotypes.append(own := substituted(reference, places))
        genotypes = [int(each == number) for each in range(4)]
        rows += [("c", at + 1, reference[at : at + 1], own[at : at + 1], ".", *genotypes) for at in places]
    rows += [(*symbolic("DUP", at, at + 3_000), 1, 0, 0, 0) for at in range(10_000, 90_000, 20_000)]
    rows.sort(key=lambda row: row[1])
    assert call(tmp_path, reference, rows, haplotypes[:2], depth=30, samples="abcd") == [(0, 0)] * 4
