"""What `svweave view` draws of a sample's calls."""

from xml.etree import ElementTree

import pytest

from helpers import VCF_HEADER, records, run, text_of, write_vcf_text


def test_view_draws_the_support(planted, tmp_path):
    run("genotype", planted / "graph", "--mapped", planted / "mapped", "--sample", "<b>", "-o", tmp_path / "out.vcf")
    record = records(tmp_path / "out.vcf")[4]
    for site in (record.id, f"{record.id}.1", f"chr1:{record.pos}"):
        run("view", planted / "graph", site, "--vcf", tmp_path / "out.vcf", "-o", tmp_path / "site.svg")
        drawing = text_of(tmp_path / "site.svg")
        assert (
            "{1} fragments for it, {0} for the reference".format(*record.samples[0]["AD"]) in drawing
            and "&lt;b&gt;" in drawing
        )


def test_each_allele_is_drawn_with_the_fragments_that_ad_counts(planted, tmp_path):
    run("genotype", planted / "graph", "--mapped", planted / "mapped", "-o", tmp_path / "out.vcf")
    record = next(
        each for each in records(tmp_path / "out.vcf") if each.samples[0]["GT"] == (0, 1) and "<" not in each.alts[0]
    )
    call = record.samples[0]
    for reads in (["--mapped", planted / "mapped"], ["--reads", planted / "s1_1.fq.gz", planted / "s1_2.fq.gz"]):
        run("view", planted / "graph", record.id, "--vcf", tmp_path / "out.vcf", *reads, "-o", tmp_path / "site.svg")
        drawing = text_of(tmp_path / "site.svg")
        assert f"ALT 1 · {call['AD'][1]} fragments · GT 0/1, GQ {call['GQ']}" in drawing
        assert drawing.count('class="fragment"') == sum(call["AD"])


@pytest.fixture
def drawn(reference, tmp_path):
    """Draws a deletion or a duplication of 2,001 to 2,400 with a given call, and returns the drawing's words."""

    def draw(alt, info, keys, *values):
        base = reference.spell(1999, 2000).decode()
        sites = write_vcf_text(tmp_path / "sites.vcf", [("one", 2000, base, alt, "END=2400")])
        run("vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", sites, "-o", tmp_path / "graph")
        names = [f"s{number}" for number in range(len(values))]
        row = ["one", "2000", "v0", base, alt, ".", "PASS", f"END=2400{info}", keys, *values]
        (tmp_path / "calls.vcf").write_text("\t".join([VCF_HEADER, "FORMAT", *names]) + "\n" + "\t".join(row) + "\n")
        calls = ["--vcf", tmp_path / "calls.vcf", "--sample", "s0"]
        run("view", tmp_path / "graph", "v0", *calls, "-o", tmp_path / "site.svg")
        return list(ElementTree.parse(tmp_path / "site.svg").getroot().itertext())

    return draw


def test_rebuilt_haplotypes_are_drawn_with_their_change(drawn):
    words = drawn("<DEL>", ";UNLISTED", "GT:AD:HL:HS", "0/1:3,9:240,-400:1950-2460,.")
    assert [each for each in words if "rebuilt" in each] == ["rebuilt from the reads: +240 bp · 1 copy"]
    assert {"1,950", "2,460"} <= set(words)
    assert any("+240 bp and -400 bp · unlisted" in each for each in words)


def test_a_duplication_spans_what_it_copies_and_shows_its_observed_ends(drawn):
    words = drawn("<DUP>", ";OBSERVED=2031,2388", "GT:AD:HL:HS", "0/1:20,9:0,357:.")
    assert {"2,000", "2,400", "2,031 observed", "2,388 observed"} <= set(words)


def test_another_samples_findings_are_not_drawn(drawn):
    words = drawn("<DEL>", ";UNLISTED;OBSERVED=2031,2388", "GT:HL:HS", "0/0:0,0:.", "0/1:240,-357:1950-2460,.")
    assert not any(word in each for each in words for word in ("unlisted", "observed", "rebuilt"))


def test_calls_without_haplotypes_are_drawn(drawn):
    words = drawn("<DEL>", "", "GT:AD", "1/1:0,9")
    assert "v0: DEL 400 bp · 9 fragments for it, 0 for the reference · 2 copies · GT 1/1" in words
    assert not any("haplotype" in each for each in words)
