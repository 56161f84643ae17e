"""SAM, BAM and CRAM as other tools write them."""

import gzip
import os

import numpy as np
import pysam
import pytest

from helpers import failure, piped, run
from svweave.dna import reverse_complement
from svweave.errors import InputError
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.contig_names import match_contigs
from svweave.formats.fasta import Genome, write_fasta
from svweave.formats.reads import bam
from svweave.formats.reads import fragments as batching
from svweave.graph.store import GRAPH_FOLDER
from svweave.simulate.genomes import random_bases
from svweave.steps.read_files import ReadFiles

RANDOM = np.random.default_rng(4)
CONTIGS = {
    "chr1": random_bases(RANDOM, 30_000),
    "scaffold": random_bases(RANDOM, 900),
    "decoy": random_bases(RANDOM, 2000),
}
LENGTH = 50


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The graph lacks the decoy."""
    folder = tmp_path_factory.mktemp("aligned")
    write_fasta(folder / "full.fa", CONTIGS.items())
    write_fasta(folder / "ref.fa", list(CONTIGS.items())[:2])
    run("vcf-graph", "--reference", folder / "ref.fa", "-o", folder / "graph")
    return folder


def spelled(contig, start):
    return CONTIGS[contig][start : start + LENGTH]


def pair(name, start, end=None, group=None, mate_contig="chr1"):
    """SAM lines, and the reads as they were sequenced."""
    places = [("chr1", start), (mate_contig, start + 300 if end is None else end)]
    lines = [
        f"{name}\t{flag}\t{here[0]}\t{here[1] + 1}\t60\t{LENGTH}M\t{there[0]}\t{there[1] + 1}\t0"
        + f"\t{spelled(*here).decode()}\t*"
        + (f"\tRG:Z:{group}" if group else "")
        for flag, here, there in ((97, *places), (145, *places[::-1]))
    ]
    return lines, (name, spelled(*places[0]), reverse_complement(spelled(*places[1])))


def write(path, pairs, groups=(), options=(), edit=str):
    """SAM, or sorted and indexed BAM or CRAM, by the name's suffix."""
    header = [f"@SQ\tSN:{name}\tLN:{len(bases)}" for name, bases in CONTIGS.items()] + [
        f"@RG\t{each}" for each in groups
    ]
    path.with_suffix(".sam").write_text(edit("\n".join([*header, *(line for lines, _ in pairs for line in lines), ""])))
    if path.suffix != ".sam":
        pysam.sort(*map(str, options), "-o", str(path), str(path.with_suffix(".sam")))
        pysam.index(str(path))
    return path


def write_cram(path, pairs, options="cram", contigs=CONTIGS, edit=str):
    """The FASTA that its header points to is gone."""
    write_fasta(path.with_suffix(".fa"), contigs.items())
    write(path, pairs, options=["-O", options, "--reference", path.with_suffix(".fa")], edit=edit)
    path.with_suffix(".fa").unlink()
    return path


def files(folder, path, **given):
    return ReadFiles([[path]], ArrayFolder(folder / "graph", GRAPH_FOLDER), **given)


def fragments(batch):
    text, letters = batch.names.tobytes().decode(), np.frombuffer(b"ACGTN", np.uint8)[batch.codes].tobytes()
    for first in range(0, len(batch.offsets) - 1, batch.mates):
        reads = (letters[batch.offsets[read] : batch.offsets[read + 1]] for read in range(first, first + batch.mates))
        yield text[batch.name_offsets[first] : batch.name_offsets[first + 1]], *reads


def whole(folder, path, **given):
    return sorted(each for lane in files(folder, path, **given).whole() for batch in lane for each in fragments(batch))


def near(folder, path, regions=(("chr1", 0, 30_000),), **given):
    batches = (batch for reads in files(folder, path, **given).indexed() for batch in reads.near(regions, 0, 2))
    return sorted(each for batch in batches for each in fragments(batch))


def expected(pairs):
    return sorted(reads for _, reads in pairs)


PAIRS = [pair(f"p{start}", start) for start in range(0, 29_000, 290)]
WITH_DECOY = [*PAIRS, pair("far", 500, 100, mate_contig="decoy")]


def test_sam_and_bam_from_files_and_pipes(folder, tmp_path):
    packed, text = write(tmp_path / "a.bam", PAIRS).read_bytes(), (tmp_path / "a.sam").read_bytes()
    forms = [text, gzip.compress(text), b"\xef\xbb\xbf" + text.replace(b"\n", b" \r\n\r\n"), packed]
    for number, data in enumerate(forms):
        (tmp_path / "file").write_bytes(data)
        assert whole(folder, tmp_path / "file") == whole(folder, piped(tmp_path / str(number), data)) == expected(PAIRS)
    for name, data, message in [
        ("bare", text[text.index(b"p0") :], "SAM without its header"),
        ("cut", text[:-30], "SAM is damaged or truncated .* at record 200"),
        ("cut gzip", gzip.compress(text)[:-30], "end early"),
        ("unmarked", packed[:-28], "truncated"),
        ("cram", write_cram(tmp_path / "a.cram", PAIRS).read_bytes(), "cannot come from a pipe"),
    ]:
        with pytest.raises(InputError, match=message):
            whole(folder, piped(tmp_path / name, data))
    with pytest.raises(InputError, match="is SAM, which has no index"):
        near(folder, tmp_path / "a.sam")


def test_one_sample_is_taken_from_several(folder, tmp_path):
    own = [pair(f"p{start}", start, group="ab"[start % 2]) for start in (1000, 1001, 1002)] + [
        pair("p1000", 1100, group="b")
    ]
    pairs = [*own, pair("p1000", 1050, group="c"), pair("nobody", 1200)]
    path = write(tmp_path / "a.bam", pairs, ["ID:a\tSM:Zoë K", "ID:b\tSM:Zoë K", "ID:c\tSM:other"])
    assert whole(folder, path, sample="Zoë K") == near(folder, path, sample="Zoë K") == expected(own)
    command = ["map", folder / "graph", path, "-o", tmp_path / "mapped"]
    assert "group names no sample are left out" in run(*command, "--sample", "other")
    for words in (command, ["genotype", folder / "graph", "--bam", path, "-o", tmp_path / "out.vcf"]):
        assert "several samples (Zoë K, other)" in failure(*words)
    alone = write(tmp_path / "b.bam", pairs, ["ID:a\tSM:x", "ID:b\tSM:x", "ID:c"])
    assert whole(folder, alone, sample="y") == expected(pairs)


def test_batches_never_mix_libraries(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(batching, "BATCH_FRAGMENTS", 8)
    monkeypatch.setattr(batching, "MAX_PENDING_FRAGMENTS", 12)
    libraries = {"a": "x", "b": "x", "c": "y", "d": "d", "e": "e"}
    pairs = [pair(f"{libraries[group]}{number}", 20 * number, group=group) for number, group in enumerate("abcde" * 20)]
    path = write(tmp_path / "a.bam", pairs, ["ID:a\tLB:x", "ID:b\tLB:x", "ID:c\tLB:y", "ID:d", "ID:e"])
    batches = [list(fragments(batch)) for lane in files(folder, path).whole() for batch in lane]
    assert all(len(batch) <= 8 and len({name[0] for name, *_ in batch}) == 1 for batch in batches)
    assert sorted(each for batch in batches for each in batch) == expected(pairs)


@pytest.mark.parametrize("suffix", ["bam", "cram"])
def test_the_pairs_near_regions_come_once_with_their_mates(folder, tmp_path, suffix, monkeypatch):
    for name, value in (("_MAX_FETCH", 4000), ("_SHARD_BASES", 100), ("_SHARD_MATES", 10)):
        monkeypatch.setattr(bam, name, value)
    random = np.random.default_rng(2)
    places = random.integers(0, 29_000, (2000, 2))
    places[200:, 1] = places[200:, 0] + random.integers(0, 900, 1800)
    pairs = [pair(f"p{number}", *place) for number, place in enumerate(places.tolist())]
    path = (write if suffix == "bam" else write_cram)(tmp_path / f"a.{suffix}", pairs)
    spans = [(0, 40), (60, 700), (3000, 3001), (5000, 6000), (8500, 9000), (20_000, 20_500), (21_000, 21_100)]
    is_near = np.any([((places < end) & (places + LENGTH > start)).any(axis=1) for start, end in spans], axis=0)
    found = near(folder, path, [("chr1", *span) for span in spans])
    assert found == expected(each for each, wanted in zip(pairs, is_near, strict=True) if wanted)


def test_equals_signs_are_the_references_bases(folder, tmp_path):
    bases = CONTIGS["chr1"]
    clipped = ["c\t16\tchr1\t101\t60\t2S4M1I2D3M\t*\t0\t0\tGG=T==A===\t*"]
    read = "c", reverse_complement(b"GG" + bases[100:101] + b"T" + bases[102:104] + b"A" + bases[106:109])
    pairs = [*WITH_DECOY, (clipped, read)]

    def equalled(text):
        for place in (("chr1", 290), ("chr1", 590), ("decoy", 100)):
            text = text.replace(spelled(*place).decode(), "=" * LENGTH)
        return text

    path, full = write(tmp_path / "a.bam", pairs, edit=equalled), folder / "full.fa"
    assert whole(folder, path, reference=full) == near(folder, path, reference=full) == expected(pairs)
    assert near(folder, path, [("chr1", 0, 400)]) == expected([*PAIRS[:2], pairs[-1]])
    with pytest.raises(InputError, match=r"read far has = .* lacks decoy .* --reference"):
        whole(folder, path)


@pytest.mark.parametrize("version", ["2.1", "3.0", "3.1"])
def test_a_cram_cut_between_containers(folder, tmp_path, version):
    path = write_cram(tmp_path / "a.cram", PAIRS, f"cram,version={version},seqs_per_slice=40")
    assert whole(folder, path) == expected(PAIRS)
    offset = int(gzip.decompress((tmp_path / "a.cram.crai").read_bytes()).splitlines()[3].split()[3])
    path.write_bytes(path.read_bytes()[:offset])
    for read in (whole, near):
        with pytest.raises(InputError, match="truncated"):
            read(folder, path)


@pytest.mark.parametrize("options", ["cram,multi_seq_per_slice=0", "cram,multi_seq_per_slice=1"])
def test_a_cram_needs_the_reference_that_it_was_aligned_to(folder, tmp_path, options):
    path, text = write_cram(tmp_path / "a.cram", WITH_DECOY, options), (folder / "full.fa").read_bytes()
    forms = {"plain": text, "gzip": gzip.compress(text), "windows": b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n")}
    for name, data in {**forms, "renamed": text.replace(b">chr1", b">1")}.items():
        (tmp_path / name).write_bytes(data)
        assert whole(folder, path, reference=tmp_path / name) == expected(WITH_DECOY), name
        assert near(folder, path, reference=tmp_path / name) == expected(WITH_DECOY), name
        assert not (tmp_path / f"{name}.fai").exists()
    write_fasta(tmp_path / "other.fa", {**CONTIGS, "chr1": CONTIGS["chr1"][::-1]}.items())
    for read in (whole, near):
        with pytest.raises(InputError, match=r"the graph's reference lacks decoy .* --reference"):
            read(folder, path)
        with pytest.raises(InputError, match=r"other\.fa lacks chr1 or differs there"):
            read(folder, path, reference=tmp_path / "other.fa")


def test_a_cram_that_needs_no_reference(folder, tmp_path):
    assert whole(folder, write_cram(tmp_path / "a.cram", WITH_DECOY, "cram,no_ref=1")) == expected(WITH_DECOY)


@pytest.mark.parametrize("name", ["1", "NC_000001.11"])
def test_contigs_are_matched_by_their_lengths(folder, tmp_path, name):
    def renamed(text):
        return text.replace("chr1", name)

    contigs = {renamed(contig): bases for contig, bases in CONTIGS.items()}
    paths = (
        write(tmp_path / "a.bam", PAIRS, edit=renamed),
        write_cram(tmp_path / "a.cram", PAIRS, contigs=contigs, edit=renamed),
    )
    for path in paths:
        assert near(folder, path) == expected(PAIRS)
        assert [reads.contig_lengths for reads in files(folder, path).indexed()] == [Genome.of(CONTIGS.items()).extents]
    assert f"{name} is chr1" in run("genotype", folder / "graph", "--bam", paths[0], "-o", tmp_path / "out.vcf")
    other = write(tmp_path / "b.bam", PAIRS, edit=lambda text: renamed(text).replace("LN:30000", "LN:30001"))
    error = failure("genotype", folder / "graph", "--bam", other, "-o", tmp_path / "out.vcf")
    assert f"it has {name} (30001 bases)" in error and "the reference has chr1 (30000 bases)" in error


def test_equal_lengths_alone_prove_nothing():
    ours, theirs = {"chr1": 9, "chr2": 9, "chrM": 5, "a": 7, "b": 7}, {"2": 9, "1": 9, "MT": 5, "x": 7, "y": 7}
    assert match_contigs(ours, theirs) == {"chr1": "1", "chr2": "2", "chrM": "MT"}


@pytest.mark.parametrize("start", [0, 10_000])
def test_the_graph_of_a_region_takes_a_whole_genomes_reads(tmp_path, start):
    bases = CONTIGS["chr1"][start : start + 5000].decode()
    (tmp_path / "a.gfa").write_text(f"S\t1\t{bases}\nP\tchr1:{start}-{start + 5000}\t1+\t*\n")
    run("import-gfa", tmp_path / "a.gfa", "--reference", "chr1", "-o", tmp_path / "graph")
    found = near(tmp_path, write(tmp_path / "a.bam", PAIRS), [("chr1", start, start + 5000)])
    assert found == expected(PAIRS[start // 290 :][:18])


@pytest.mark.parametrize("suffix", ["bam", "cram"])
def test_an_indexed_file_is_decoded_in_shards_whatever_the_threads(folder, tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(bam, "_SHARD_BYTES", 1500)
    monkeypatch.setattr(batching, "MIN_BATCH_FRAGMENTS", 20)
    places = np.random.default_rng(2).integers(0, 29_000, (600, 2))
    places[100:, 1] = places[100:, 0] + 300
    pairs = [pair(f"p{number}", *place) for number, place in enumerate(places.tolist())]
    unplaced = [f"u\t{flag}\t*\t0\t0\t*\t*\t0\t0\t{bases}\t*" for flag, bases in ((77, "ACGT"), (141, "GGCC"))]
    pairs += [pair("far", 500, 100, mate_contig="scaffold"), (unplaced, ("u", b"ACGT", b"GGCC"))]
    path = (write if suffix == "bam" else write_cram)(tmp_path / f"a.{suffix}", pairs)
    one, three = (
        [list(fragments(batch)) for lane in files(folder, path, threads=threads).whole() for batch in lane]
        for threads in (1, 3)
    )
    assert one == three and len(one) > 2 and sorted(each for batch in one for each in batch) == expected(pairs)
    # A copy leaves the index older than its file.
    os.utime(next(tmp_path.glob(f"a.{suffix}.*")), (0, 0))
    assert [list(fragments(batch)) for lane in files(folder, path).whole() for batch in lane] == one


@pytest.mark.parametrize("suffix", ["bam", "cram"])
@pytest.mark.parametrize("indexed", [0, 100, 590, 600, 900])
@pytest.mark.parametrize("has_unplaced", [False, True])
def test_another_files_index_loses_no_read(folder, tmp_path, suffix, indexed, has_unplaced, monkeypatch, caplog):
    monkeypatch.setattr(bam, "_SHARD_BYTES", 500)
    pairs = [pair(f"p{number}", 30 * number) for number in range(900)]
    unplaced = [(["u\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\t*"], ("u", b"ACGT"))] * has_unplaced
    writer = write if suffix == "bam" else write_cram
    writer(tmp_path / f"a.{suffix}", pairs[:indexed] + unplaced)
    index = next(tmp_path.glob(f"a.{suffix}.*"))
    earlier = index.read_bytes()
    path = writer(tmp_path / f"a.{suffix}", pairs[:600] + unplaced)
    index.write_bytes(earlier)
    assert whole(folder, path) == expected(pairs[:600] + unplaced)
    assert near(folder, path) == expected(pairs[:600])
    # The few offsets of so small a BAM's index may all be sound.
    if indexed == 600 or suffix == "cram":
        assert ("only one core decodes" in caplog.text) == ("indexed anew" in caplog.text) == (indexed != 600)


@pytest.mark.parametrize("kind", ["bai", "csi", "crai"])
def test_a_damaged_or_cut_index_loses_no_read(folder, tmp_path, kind, monkeypatch, random, caplog):
    monkeypatch.setattr(bam, "_SHARD_BYTES", 1000)
    pairs = [pair(f"p{number}", 30 * number) for number in range(900)]
    if kind == "crai":
        path = write_cram(tmp_path / "a.cram", pairs, "cram,seqs_per_slice=100,slices_per_container=3")
    else:
        path = write(tmp_path / "a.bam", pairs)
    if kind == "csi":
        (tmp_path / "a.bam.bai").unlink()
        pysam.index("-c", "-m", "10", str(path))
    index, regions = tmp_path / f"{path.name}.{kind}", [("chr1", 100, 900), ("chr1", 20_000, 21_000)]
    sound, wanted = index.read_bytes(), near(folder, path, regions)
    assert 60 < len(wanted) < 120
    plain = sound if kind == "bai" else gzip.decompress(sound)
    forms = [sound[:cut] for cut in (0, 3, len(sound) // 2, len(sound) - 9)]
    forms += [gzip.compress(plain[: plain.rindex(b"\n", 0, -1) + 1])] if kind == "crai" else []
    for bit in random.choice(8 * len(sound if kind == "crai" else plain), 80, replace=False).tolist():
        data = bytearray(sound if kind == "crai" else plain)
        data[bit // 8] ^= 1 << bit % 8
        forms.append(gzip.compress(data) if kind == "csi" else data)
    assert not caplog.text
    for data in forms:
        index.write_bytes(data)
        assert whole(folder, path) == expected(pairs) and near(folder, path, regions) == wanted
    assert "only one core decodes" in caplog.text and "indexed anew" in caplog.text


@pytest.mark.parametrize("suffix", ["bam", "cram"])
def test_poor_tails_are_known_on_both_strands(folder, tmp_path, suffix):
    lines, reads = pair("p", 100)
    lines = [
        line[:-1] + qualities for line, qualities in zip(lines, ("I" * 40 + "#" * 10, "#" * 15 + "I" * 35), strict=True)
    ]
    path = (write if suffix == "bam" else write_cram)(tmp_path / f"a.{suffix}", [(lines, reads)])
    assert [batch.good_lengths.tolist() for lane in files(folder, path).whole() for batch in lane] == [[40, 35]]
