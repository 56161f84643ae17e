import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genotype.listed_svs import ALIGNED
from helpers import failure, run, seeds
from scenes import Scene, dosages, pairs_of, spelled, symbolic
from svweave.arrays import offsets_of, owners
from svweave.formats.bed import Regions
from svweave.mapping.index import alternates
from svweave.mapping.index.seeds import POSITION_MASK
from svweave.mapping.index.target import load_target
from svweave.simulate.genomes import apply_edits, random_bases


@pytest.mark.kernels
@settings(max_examples=15)
@given(seeds, st.sampled_from([0, 0.5, 1]))
def test_dropping_seeds_keeps_the_others_in_their_buckets(small, seed, share):
    text, before, places = load_target(small[2])[:3]
    after = before._replace(entries=before.entries.copy(), bucket_start=before.bucket_start.copy())
    is_dropped = np.random.default_rng(seed).random(len(text.node_start) - 1) < share
    positions = before.entries & POSITION_MASK
    is_kept = ~is_dropped[owners(text.node_start)[np.minimum(positions, 2 * text.size - 1 - positions)]]
    kept = alternates._drop_entries(text, places, after, is_dropped, Regions(*np.zeros((2, 0), np.int64)))
    assert np.array_equal(after.entries[:kept], before.entries[is_kept])
    assert np.array_equal(after.bucket_start, offsets_of(is_kept)[before.bucket_start])


@ALIGNED
@pytest.mark.parametrize("name", ["c_KI270001v1_alt", "HLA-A*01:01:01:01", "scaffold_7"])
def test_an_alternate_contig_takes_no_reads_from_a_site(tmp_path, random, name, source):
    reference, new = random_bases(random, 50_000), random_bases(random, 400)
    carrier = apply_edits(reference, [(22_000, 22_500, b""), (26_000, 26_000, new)])
    rows = [symbolic("DEL", 22_000, 22_500), spelled(reference, 26_000, 26_000, new)]
    scene = Scene(tmp_path, reference, rows, pairs_of(random, [carrier, reference]), [(name, carrier[19_000:29_000])])
    assert name in scene.log and dosages(scene.call(source=source)) == [1, 1]


def test_an_unrelated_small_contig_keeps_its_reads(tmp_path, random):
    reference = random_bases(random, 30_000)
    scene = Scene(tmp_path, reference, [symbolic("DEL", 9000, 9500)], [], [("plasmid", random_bases(random, 6000))])
    assert "plasmid" not in scene.log


@pytest.mark.parametrize("name", ["chrM", "NC_001320.1", "chr2_hap1", "chr2_fix"])
def test_an_organelle_or_a_chromosome_is_no_alternate(tmp_path, random, name):
    """The chromosome has a whole copy of the circle, cut at another place."""
    circle, host = random_bases(random, 12_000), random_bases(random, 60_000)
    reference = host[:30_000] + circle[5_000:] + circle[:5_000] + host[30_000:]
    assert name not in Scene(tmp_path, reference, [symbolic("DEL", 30_000, 42_000)], [], [(name, circle)]).log


def test_users_overrule_the_guess(tmp_path, random):
    reference = random_bases(random, 40_000)
    others = [("c_1_alt", reference[5_000:15_000]), ("extra", random_bases(random, 2_000))]
    assert "c_1_alt" in Scene(tmp_path, reference, [symbolic("DEL", 9_000, 9_500)], [], others).log
    command = ["vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", tmp_path / "in.vcf", "-o", tmp_path / "g"]
    assert "no reads" not in run(*command, "--alternates", "none")
    assert run(*command, "--alternates", "extra").endswith("contigs: extra\n")
    assert "has no contig nowhere" in failure(*command, "--alternates", "extra,nowhere")
