from helpers import genotypes
from svweave import api


def test_load_map_and_genotype(planted, tmp_path):
    api.make_vcf_graph(planted / "reference.fa", planted / "exact.vcf.gz", tmp_path / "graph")
    assert api.load_graph(tmp_path / "graph").variants.record_count == 30
    api.map_reads(tmp_path / "graph", [[planted / "s1_1.fq.gz", planted / "s1_2.fq.gz"]], tmp_path / "mapped")
    assert api.summarise([tmp_path / "mapped"])["identity_90"] > 0.99
    api.genotype_mapped(
        tmp_path / "graph", [tmp_path / "mapped"], tmp_path / "out.vcf", settings=api.Settings(ploidy=2)
    )
    assert genotypes(tmp_path / "out.vcf") == genotypes(planted / "truth.vcf.gz", "s1")
