"""SVs that no shallow sample shows alone."""

from helpers import records, run, stored_graph, write_vcf_text


def test_a_pool_finds_the_svs_of_shallow_samples(population, tmp_path):
    snps = [row for row, is_sv in zip(population.rows, population.is_sv, strict=True) if not is_sv]
    graph, catalog = tmp_path / "graph", write_vcf_text(tmp_path / "snps.vcf", snps)
    run("vcf-graph", "--reference", population.folder / "ref.fa", "--vcf", catalog, "-o", graph)
    for name in population.names:
        run("map", graph, *population.reads(name), "-o", tmp_path / name, "-t", 1)
    mapped = [word for name in population.names for word in ("--mapped", tmp_path / name)]
    run("discover-pooled", graph, *mapped, "-o", tmp_path / "pools")
    run("genotype", graph, *mapped[:2], "--discover", "-o", tmp_path / "alone.vcf")
    run("augment", graph, tmp_path / "alone.vcf", tmp_path / "pools", "-o", tmp_path / "grown")
    found = stored_graph(tmp_path / "grown").variants.is_structural().sum()
    assert len(records(tmp_path / "alone.vcf")) < population.is_sv.sum() / 2
    assert population.is_sv.sum() - 2 <= found <= population.is_sv.sum()
