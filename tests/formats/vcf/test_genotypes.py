import pytest
from hypothesis import given
from hypothesis import strategies as st

from svweave.formats.vcf.genotype_order import genotype_count
from svweave.formats.vcf.genotypes import NO_COPY, BadCallError, parse_genotypes
from svweave.formats.vcf.reader import parse_genotype


def plainly_parsed(genotype, scaled):
    """For three alleles; None for a call that does not fit."""
    try:
        alleles = parse_genotype(genotype).alleles
        values = [None if value in ("", ".") else min(abs(int(value)), 255) for value in scaled.split(",")]
    except ValueError:
        return None
    values = [] if None in values else values
    fits = len(alleles) <= 8 and max(alleles) < 3 and len(values) in (0, genotype_count(3, len(alleles)))
    return (list(alleles), values) if fits else None


@pytest.mark.kernels
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["0/0", "2|1", "./.", "./1", ".", "1", "|1", "0/3", "0/1/1", "0/" * 8 + "1", "x", "-1"]),
            st.sampled_from(
                [".", "0,10,9999", "0,1,2,30,-40,255", "0,.,5", "0,1", "0,1,2,3,4,5,6", "0,1,x", "1," * 9 + "0"]
            ),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_genotypes_are_parsed_as_by_plain_python(calls):
    expected, texts = [plainly_parsed(*call) for call in calls], [":7:".join(call) for call in calls]
    if None in expected:
        with pytest.raises(BadCallError) as caught:
            parse_genotypes(["GT", "DP", "PL"], texts, 3)
        assert caught.value.sample == expected.index(None)
        return
    found = parse_genotypes(["GT", "DP", "PL"], texts, 3)
    rows = zip(found.alleles.tolist(), found.phred_likelihoods.tolist(), found.likelihood_ploidies, strict=True)
    assert [
        ([each for each in alleles if each != NO_COPY], values[: ploidy and genotype_count(3, ploidy)])
        for alleles, values, ploidy in rows
    ] == expected
