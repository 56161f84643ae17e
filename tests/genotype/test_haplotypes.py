"""Small variants and phase, from one sample's reads and the panel."""

import numpy as np
import pytest

from helpers import records, run, text_of, write_vcf_text


def called(population, tmp_path, *options, graph=None):
    reads, output = population.reads("s00"), tmp_path / "out.vcf"
    run("genotype", graph or population.graph("abcd"), "--reads", *reads, "--sample", "s00", *options, "-o", output)
    return output


def right_share(population, path):
    return np.mean(population.called(path)[0].sum(axis=0) == population.alleles[0].sum(axis=0))


def test_shallow_reads_and_a_panel_give_phased_snps_and_svs(population):
    calls = population.alone("abcd")
    assert min(population.right_shares(*calls)) > 0.95 and population.switch_share(*calls) < 0.01
    assert all(record.samples[0].phased for record in records(calls[0]))


def test_gq_is_near_the_share_of_wrong_snps(population):
    calls = population.alone("abcd")
    stated = [10 ** (-each.samples[0]["GQ"] / 10) for path in calls for each in records(path) if len(each.ref) == 1]
    assert 1 / 3 < np.mean(stated) / (1 - population.right_shares(*calls)[0]) < 3


@pytest.mark.parametrize("method", ["map", "kmer"])
def test_the_panel_imputes_and_pl_stays_the_reads(population, tmp_path, method):
    path = called(population, tmp_path, "--small-variants", "--method", method)
    assert right_share(population, path) > 0.95 and "|" not in text_of(path).partition("#CHROM")[2]
    imputed = [record.samples[0] for record in records(path) if len(record.ref) == len(record.alts[0])]
    assert np.mean([abs(call["DS"][0] - sum(call["GT"])) for call in imputed]) < 0.05
    path = called(population, tmp_path, "--small-variants", "--method", method, "--no-panel")
    alone = [record.samples[0] for record in records(path) if len(record.ref) == len(record.alts[0])]
    assert right_share(population, path) < 0.7
    assert [call.get("PL") for call in imputed if call["DP"]] == [call["PL"] for call in alone if call.get("DP")]


def test_a_polyploid_is_imputed_and_not_phased(population, tmp_path):
    calls = [
        each.samples[0] for each in records(called(population, tmp_path, "--small-variants", "--phase", "--ploidy", 4))
    ]
    assert all(len(call["GT"]) == 4 and not call.phased for call in calls)
    assert np.corrcoef([call["DS"][0] for call in calls], population.alleles[0].sum(axis=0))[0, 1] > 0.8


def test_the_states_that_are_chosen_of_a_large_panel_include_the_samples_own(population, tmp_path, random):
    panel = np.column_stack([random.integers(2, size=(len(population.rows), 200)), population.panel])
    rows = [(*row, *own) for row, own in zip(population.rows, panel.tolist(), strict=True)]
    catalog = write_vcf_text(tmp_path / "in.vcf", rows, [f"h{number}" for number in range(204)])
    run("vcf-graph", "--reference", population.folder / "ref.fa", "--vcf", catalog, "-o", tmp_path / "graph")
    assert right_share(population, called(population, tmp_path, "--small-variants", graph=tmp_path / "graph")) > 0.93
