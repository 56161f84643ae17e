import pytest

from svweave.dna import encode
from svweave.genotype.site.catalog import load_catalog
from svweave.genotype.site.haplotypes import in_order
from svweave.genotype.site.site import load_site
from svweave.genotype.site.spelling import spell

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("extra_copies", [1, 2])
def test_a_haplotype_is_spelled_as_its_edits_make_it(small, extra_copies):
    one, two, folder = small
    catalog, spelled_count = load_catalog(folder), 0
    for site in (load_site(catalog, number) for number in range(len(catalog.sites.start))):
        for haplotype in {(), *((alt,) for alt in site.alleles), in_order(site, site.alleles)}:
            whole = one + two
            for edit in (site.edits[alt] for alt in reversed(haplotype)):
                copies = extra_copies if edit.kind.name == "DUP" else 1
                whole = whole[: edit.start] + edit.sequence * copies + whole[edit.end :]
            whole = encode(whole[len(one) :]).tobytes()
            spelled = spell(site, haplotype, len(two), extra_copies)
            assert spelled.codes.tobytes() == whole and len(spelled.in_site) == len(whole)
            assert whole[: spelled.core_start] == encode(two[: spelled.core_start]).tobytes()
            assert encode(two).tobytes().endswith(whole[spelled.core_end :])
            assert spelled.in_site.take([spelled.core_start, spelled.core_end - 1], mode="clip").all()
            # With short flanks, long stretches give way to N, and what remains comes in the same order.
            position = 0
            for piece in filter(None, spell(site, haplotype, 150, extra_copies).codes.tobytes().split(b"\5")):
                assert (position := whole.find(piece, position)) >= 0 and len(piece) >= 150
            spelled_count += 1
    assert spelled_count == 12
