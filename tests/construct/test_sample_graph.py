import pytest

from helpers import can_spell, run, stored_graph, write_vcf_text
from svweave.dna import reverse_complement


def sample_graph(tmp_path, calls):
    write_vcf_text(tmp_path / "calls.vcf", calls, ["s"])
    run("sample-graph", "--reference", tmp_path / "ref.fa", "--vcf", tmp_path / "calls.vcf", "-o", tmp_path / "graph")
    return stored_graph(tmp_path / "graph").topology


@pytest.mark.parametrize(
    ("genotype", "expected"),
    [
        ("0/0", "ref"),
        ("./.", "ref"),
        ("0/1", "ref first"),
        ("1/1", "first"),
        ("1", "first"),
        ("1/2", "first second"),
        ("./2", "ref second"),
        ("3/3", "ref"),
    ],
)
def test_a_sample_graph_has_only_the_carried_svs(reference, tmp_path, genotype, expected):
    sequence = reference.spell(0, 6000)
    alleles = {
        "ref": sequence[999:1200],
        "first": sequence[999:1000],
        "second": sequence[999:1200] + b"GATTACA" * 10,
        "small": sequence[999:1190],
    }
    topology = sample_graph(
        tmp_path, [("one", 1000, alleles["ref"], b",".join(list(alleles.values())[1:]), ".", genotype)]
    )
    assert (
        " ".join(
            name for name, allele in alleles.items() if can_spell(topology, sequence[:999] + allele + sequence[1200:])
        )
        == expected
    )


def test_svs_inside_a_homozygous_inversion_turn_with_it(reference, tmp_path):
    sequence = reference.spell(0, 6000)
    calls = [
        ("one", 1000, "N", "<INV>", "END=3000", "1/1"),
        ("one", 1500, "N", "<DEL>", "END=1600", "1/1"),
        ("one", 2000, "N", "<DEL>", "END=2200", "0/1"),
    ]
    topology = sample_graph(tmp_path, calls)
    for inside in (
        sequence[1000:1500] + sequence[1600:3000],
        sequence[1000:1500] + sequence[1600:2000] + sequence[2200:3000],
    ):
        assert can_spell(topology, sequence[:1000] + reverse_complement(inside) + sequence[3000:])
    assert not can_spell(topology, sequence)
