from itertools import combinations_with_replacement

import pytest

from svweave.formats.vcf.genotype_order import all_genotypes, genotype_count, genotype_numbers


@pytest.mark.parametrize(("alleles", "ploidy"), [(1, 3), (3, 1), (3, 2), (4, 3), (3, 8)])
def test_the_order_is_by_the_last_allele_first(alleles, ploidy):
    expected = sorted(combinations_with_replacement(range(alleles), ploidy), key=lambda each: each[::-1])
    assert list(map(tuple, all_genotypes(alleles, ploidy).tolist())) == expected
    assert genotype_numbers(all_genotypes(alleles, ploidy), alleles).tolist() == [
        *range(genotype_count(alleles, ploidy))
    ]
