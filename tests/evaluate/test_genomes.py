"""Calls, scored by the genome that they spell."""

import numpy as np
import pytest

from helpers import run, substituted, write_vcf_text
from svweave.dna import reverse_complement
from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.steps.evaluation import evaluate_calls

RANDOM = np.random.default_rng(3)
UNIT, NEW, OTHER = (random_bases(RANDOM, length) for length in (70, 400, 900))
REFERENCE = random_bases(RANDOM, 20_000) + UNIT * 6 + random_bases(RANDOM, 30_000)
DELETION, INSERTION, RIVAL = (5_000, 5_300, b""), (10_000, 10_000, NEW), (10_000, 10_000, OTHER)
REPEAT, INVERSION = (20_000, 20_140, b""), (30_000, 31_000, reverse_complement(REFERENCE[30_000:31_000]))
FALSE = (40_000, 40_200, b"")
ALL = [DELETION, INSERTION, REPEAT, INVERSION]


def rows(calls):
    return [
        ("c", start, REFERENCE[start - 1 : end], REFERENCE[start - 1 : start] + bases, ".", genotype)
        for (start, end, bases), genotype in calls
    ]


def scored(folder, haplotypes, calls, listed=None):
    write_fasta(folder / "ref.fa", [("c", REFERENCE)])
    truth = [folder / f"true{number}.fa" for number in range(len(haplotypes))]
    for path, edits in zip(truth, haplotypes, strict=True):
        letters = mutate(np.random.default_rng(len(edits)), apply_edits(REFERENCE, edits), 0.005)
        write_fasta(path, [("own", reverse_complement(letters) if path is truth[-1] else letters)])
    graph = None
    if listed:
        graph, sites = (
            folder / "graph",
            write_vcf_text(folder / "sites.vcf", [row[:5] for row in rows((each, "") for each in listed)]),
        )
        run("vcf-graph", "--reference", folder / "ref.fa", "--vcf", sites, "-o", graph)
    path = write_vcf_text(folder / "calls.vcf", rows(calls), ["s"])
    return evaluate_calls(folder / "ref.fa", path, truth, graph=graph)["genotype"]["by_genome"]


def counts(found):
    return tuple(found[name] for name in ("true", "called", "right", "false"))


def test_no_calls_gain_nothing_and_the_true_ones_everything(tmp_path):
    assert scored(tmp_path, [ALL], [])["gain"] == 0
    found = scored(tmp_path, [ALL], [(each, "1") for each in ALL])
    assert (found["gain"], found["f1"], found["true"]) == (1, 1, 4)


def test_no_spelling_matters(tmp_path):
    bubble = (4_800, 10_200, substituted(apply_edits(REFERENCE, [DELETION, INSERTION])[4_800:10_300], [50, 900]))
    loss_and_gain = [(20_070, 20_280, b""), (20_350, 20_350, UNIT)]
    assert counts(scored(tmp_path, [ALL], [(each, "1") for each in (bubble, *loss_and_gain, INVERSION)])) == (
        4,
        4,
        4,
        0,
    )


def test_wrong_false_and_missed_calls_are_told_apart(tmp_path):
    same_length = (10_000, 10_000, OTHER[:400])
    found = scored(tmp_path, [ALL], [(DELETION, "1"), (same_length, "1"), (FALSE, "1")])
    assert counts(found) == (4, 3, 1, 1) and found["gain"] == 0


@pytest.mark.parametrize(
    ("haplotypes", "genotypes", "right"),
    [
        ([[DELETION, INSERTION], [RIVAL, INVERSION]], ["0/1", "0/1", "0/1", "0/1"], 3),
        ([[DELETION, INSERTION], [RIVAL, INVERSION]], ["1|0", "0|1", "0|1", "1|0"], 3),
        ([[DELETION, INSERTION], [RIVAL, INVERSION]], ["1/1", "0/1", "0/0", "0/1"], 1),
        ([[DELETION, INSERTION, INVERSION]], ["1/1", "1/1", "0/0", "0/1"], 2),
        (
            [[DELETION, INSERTION], [DELETION, RIVAL], [DELETION, RIVAL], [INVERSION]],
            ["0/1/1/1", "0/0/0/1", "0/0/1/1", "0/0/1/1"],
            2,
        ),
    ],
)
def test_any_ploidy_needs_the_right_copies_in_any_phase(tmp_path, haplotypes, genotypes, right):
    found = scored(tmp_path, haplotypes, zip([DELETION, INSERTION, RIVAL, INVERSION], genotypes, strict=True))
    assert (found["true"], found["right"], found["false"]) == (3, right, 0)


def test_what_the_graph_cannot_spell_is_told_from_what_genotyping_missed(tmp_path):
    found = scored(tmp_path, [ALL], [(DELETION, "1")], listed=[DELETION, RIVAL, (20_280, 20_420, b"")])
    assert (found["true"], found["right"], found["unspellable"]) == (4, 1, 2)
