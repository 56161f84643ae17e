import numpy as np
import pytest

from helpers import run, write_vcf_text
from scenes import spelled
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.fasta import write_fasta
from svweave.genotype.site.catalog import load_catalog
from svweave.genotype.site.haplotypes import length_change
from svweave.genotype.site.panel_haplotypes import panel_haplotypes
from svweave.genotype.site.site import load_site
from svweave.graph.store import GRAPH_FOLDER
from svweave.simulate.genomes import mutate, random_bases


@pytest.mark.parametrize("is_respelled", [True, False])
def test_a_panel_haplotype_that_lists_an_insertion_twice_has_it_once(tmp_path, random, is_respelled):
    reference, first = random_bases(random, 5_000), random_bases(random, 900)
    second = mutate(random, first, 0.03) if is_respelled else random_bases(random, 900)
    rows = [(*spelled(reference, at, at, bases), "1") for at, bases in ((2000, first), (2007, second))]
    write_fasta(tmp_path / "ref.fa", [("c", reference)])
    panel = write_vcf_text(tmp_path / "in.vcf", rows, ["carrier"])
    run("vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", panel, "-o", tmp_path / "graph")
    site = load_site(load_catalog(ArrayFolder(tmp_path / "graph", GRAPH_FOLDER)), 0)
    assert [length_change(site, each) for each in panel_haplotypes(site)] == [900 if is_respelled else 1800]


def test_panel_haplotypes_that_differ_only_where_no_read_lies_are_one(tmp_path, random):
    reference = random_bases(random, 5_000)
    rows = [
        (*spelled(reference, 1900, 1901, b"C" if reference[1900:1901] == b"A" else b"A"), "1", "0", "0"),
        (*spelled(reference, 2000, 2000, random_bases(random, 200)), "1", "1", "1"),
        (*spelled(reference, 2100, 2101, b"C" if reference[2100:2101] == b"A" else b"A"), "0", "1", "0"),
    ]
    write_fasta(tmp_path / "ref.fa", [("c", reference)])
    panel = write_vcf_text(tmp_path / "in.vcf", rows, ["a", "b", "c"])
    run("vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", panel, "-o", tmp_path / "graph")
    site = load_site(load_catalog(ArrayFolder(tmp_path / "graph", GRAPH_FOLDER)), 0)
    assert panel_haplotypes(site) == [(0, 1), (1, 2), (1,)]
    assert panel_haplotypes(site, is_covered=np.array([True, False, False])) == [(0, 1), (1,), (1,)]
