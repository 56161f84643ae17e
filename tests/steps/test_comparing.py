import json
from fractions import Fraction

import numpy as np
import pytest

from helpers import failure, run, text_of, write_vcf_text
from svweave.construct.sample_graph import Liftover, personal_variants
from svweave.evaluate.accuracy import f1_difference, score_calls
from svweave.evaluate.mappability import DELTA_PARTS, Compared, deltas
from svweave.evaluate.normalise import Sv
from svweave.formats.alleles import Kind
from svweave.formats.fasta import write_fasta
from svweave.formats.vcf.carried import read_carried
from svweave.mapping.evidence.rows import READ_RESULT
from svweave.report.loci import draw_locus
from svweave.report.results import Results, SampleInfo, SetInfo
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.steps.simulation import read_files


def test_the_published_delta_is_split_into_svs_and_small_variants():
    def reads(*matches):
        return np.array([(each, 100, 60, 0) for each in matches], READ_RESULT)

    # The first read gains 5 SNPs; the second 40 clipped bases, two of which then mismatch; the third loses 30.
    chunk = Compared(reads(100, 98, 70), reads(95, 60, 100), reads(95, 60, 70), [*np.array([[0, 0, 30], [0, 40, 0]])])
    found = deltas([chunk], 1)
    names = "identity_divergent", "structural", "small_variants"
    assert [found[name]["mean"] for name in names] == pytest.approx([0.13 / 3, 0.10 / 3, 0.03 / 3])
    assert "structural" not in deltas([chunk._replace(unexplained=())], 1)


@pytest.fixture(scope="module")
def far(tmp_path_factory):
    """A strain 10% from the reference with eight insertions, mapped to three spellings of its calls."""
    folder, random = tmp_path_factory.mktemp("far"), np.random.default_rng(5)
    bases, starts = random_bases(random, 50_000), range(4000, 50_000, 6000)
    plain = [(start, start, random_bases(random, 2000)) for start in starts]
    own = [(start, end, mutate(random, new, 0.1)) for start, end, new in plain]
    write_fasta(folder / "ref.fa", [("one", bases)])
    write_fasta(folder / "strain.fa", [("one", apply_edits(bases, own))])
    run("simulate", "reads", folder / "strain.fa", "--depth", 20, "-o", folder / "r")
    for name, edits in {"own": own, "plain": plain, "lacking": own[:5] + own[6:], "bare": []}.items():
        rows = [("one", start, "N", "<INS>", f"SEQ={new.decode()}", "1") for start, _, new in edits]
        calls = write_vcf_text(folder / f"{name}.vcf", rows, "s")
        run("sample-graph", "--reference", folder / "ref.fa", "--vcf", calls, "-o", folder / "graph")
        run("map", folder / "graph", *read_files(folder / "r"), "--no-evidence", "-o", folder / name)
    return folder


def comparing(folder, assembly, vcf):
    mappings = ["--assembly", folder / assembly, "--vcf", folder / vcf, "--reference", folder / "bare"]
    calls = ["--assembly-calls", folder / f"{assembly}.vcf", "--vcf-calls", folder / f"{vcf}.vcf"]
    return ["compare", "-o", folder / "delta.json", *mappings, *calls, "--fasta", folder / "ref.fa"]


def compared(folder, assembly, vcf):
    run(*comparing(folder, assembly, vcf))
    return json.loads(text_of(folder / "delta.json"))


def test_snps_alone_move_the_published_delta_and_not_the_structural(far):
    found = compared(far, "own", "plain")
    assert found["identity_divergent"]["low"] > 0 and found["small_variants"] == found["identity_divergent"]
    assert found["structural"] == {"mean": 0, "low": 0, "high": 0} and found["loci"] == []


def test_a_missed_insertion_outweighs_the_snps_and_is_found_where_the_reference_has_it(far):
    found = compared(far, "lacking", "plain")
    (locus,) = found["loci"]
    assert found["structural"]["mean"] < 0 < found["small_variants"]["mean"]
    assert found["structural"]["high"] == 0  # one locus decides nothing, however many reads it has
    assert locus["structural"] == pytest.approx(found["structural"]["mean"], rel=0.02)
    assert 32_000 < locus["start"] < 34_000 < locus["end"] < 36_000
    assert (locus["assembly"]["calls"], [call["type"] for call in locus["vcf"]["calls"]]) == ([], ["INS"])

    locus["contig"] = locus["vcf"]["calls"][0]["id"] = "<i>"
    sample = SampleInfo("s", "<i>", "", [], False, 1, "")
    (drawn,) = Results("ref", [sample], [SetInfo("a", "<i>", [])], "map", {"s.a.delta": found}).loci()
    assert drawn[0]["favours"] == "vcf" and "<i>" not in draw_locus(*drawn) and "INS of" in draw_locus(*drawn)


def test_a_sample_without_reads_has_deltas_of_zero(far, tmp_path):
    (tmp_path / "none.fq").touch()
    run("map", far / "graph", tmp_path / "none.fq", "--no-evidence", "-o", tmp_path / "bare")
    for name in ("bare.vcf", "ref.fa"):
        (tmp_path / name).symlink_to(far / name)
    found = compared(tmp_path, "bare", "bare")
    assert [found[name]["high"] for name in DELTA_PARTS] == [0, 0] and found["loci"] == []


def test_calls_must_be_those_of_the_graphs(far):
    words = comparing(far, "own", "plain")
    assert "give all of" in failure(*words[:-2])
    message = failure(*words, "--vcf-calls", far / "lacking.vcf")
    assert "lacking.vcf: these are not the calls of the sample graph" in message


def test_positions_go_back_to_the_reference(reference, tmp_path):
    rows = [("one", 500, "N", "<DEL>", "END=900", "1"), ("one", 2000, "N", "<INV>", "END=4000", "1")]
    rows += [("one", 2500, "N", "<INS>", f"SEQ={'A' * 300}", "1"), ("two", 1000, "N", "<DEL>", "END=1500", "0/1")]
    calls = list(read_carried(write_vcf_text(tmp_path / "c.vcf", rows, "s"), reference))
    own, liftover = personal_variants(reference, calls)[0], Liftover(reference, calls)
    assert liftover.length == len(own) == len(reference) - 100
    found = liftover.to_reference(np.array([100, 600, 1700, 3250, 3800, 4000, 7900]))
    assert np.abs(found - [100, 1000, 3899, 2500, 2099, 4100, 8000]).max() <= 2


def test_the_difference_in_f1_is_paired():
    truth = [Sv(0, start, start + 100, Kind.DEL, b"", Fraction(1), 0) for start in range(0, 200_000, 2000)]
    half, less, nearly = (score_calls(truth, truth[:count], 200_000)["genotype"] for count in (50, 40, 49))
    found = f1_difference([(half, less)])
    assert found["mean"] == pytest.approx(half["f1"] - less["f1"]) and 0 < found["low"] < found["mean"] < found["high"]
    assert f1_difference([(half, nearly)])["low"] == 0 == f1_difference([(half, half)])["high"]
    assert f1_difference([({"f1": 0.75}, {"f1": 0.5})]) == {"mean": 0.25}
