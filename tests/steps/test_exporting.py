import pysam

from helpers import records, run


def test_the_panel_comes_back_as_it_was_given(population, tmp_path):
    run("export-vcf", population.graph("abcd"), "-o", tmp_path / "panel.vcf.gz")
    found = records(tmp_path / "panel.vcf.gz")
    given = [(contig, at, ref.decode(), alt.decode()) for contig, at, ref, alt, _ in population.rows]
    assert [(each.contig, each.pos, each.ref, *each.alts) for each in found] == given
    assert [[call["GT"][0] for call in each.samples.values()] for each in found] == population.panel.tolist()


def test_an_assembly_graphs_export_spells_its_assemblies_and_is_a_catalog(panel, tmp_path):
    run("export-vcf", panel / "graph", "-o", tmp_path / "panel.vcf.gz")
    spelled = next(iter(pysam.FastxFile(str(panel / "REF.fa.gz"))))
    true = next(iter(pysam.FastxFile(str(panel / "A2.fa.gz")))).sequence
    bases = list(spelled.sequence)
    for record in records(tmp_path / "panel.vcf.gz"):
        if record.contig == spelled.name and (allele := record.samples["A2"]["GT"][0]):
            bases[record.start : record.stop] = [record.alleles[allele], *[""] * (record.rlen - 1)]
    assert true[500:-500] in "".join(bases)
    run("vcf-graph", "--reference", panel / "REF.fa.gz", "--vcf", tmp_path / "panel.vcf.gz", "-o", tmp_path / "graph")
