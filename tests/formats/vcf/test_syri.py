from scenes import Scene, dosages, doubled, pairs_of, turned, values, without
from svweave.simulate.genomes import random_bases


def syri(kind, first, last, own=0, dup_type="."):
    info = f"END={last};ChrB=q;StartB=1;EndB={own or last - first + 1};Parent=.;VarType=SR;DupType={dup_type}"
    return "c", first, "N", f"<{kind}>", info


def test_syris_types_are_read_as_meant(tmp_path, random):
    reference = random_bases(random, 60_000)
    sample = without(
        doubled(turned(without(reference, 40_000, 42_000), 30_000, 31_000), 20_000, 21_500), 10_000, 10_400
    )
    rows = [
        syri("SYN", 1, 9_000),
        syri("CPL", 10_001, 10_500, own=100),
        syri("CPG", 20_001, 21_500, own=3_000),
        syri("INV", 30_001, 31_000),
        syri("DUP", 40_001, 42_000, dup_type="copyloss"),
        syri("DUP", 50_001, 52_000, dup_type="copygain"),
        syri("TRANS", 55_001, 56_000),
    ]
    called = Scene(tmp_path, reference, rows, pairs_of(random, [sample, sample])).call()
    assert dosages(called) == [None, 2, 2, 2, 2, None, None] and values(called[1:5], "CN") == [0, 4, None, 0]
    assert [each.info["SVLEN"][0] for each in called[1:5]] == [-400, 1_500, 1_000, -2_000]
    assert all("OBSERVED" not in each.info for each in called) and "dispersed" in called[5].info["REASON"]
