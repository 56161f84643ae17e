import pytest

from genotype.listed_svs import ALIGNED
from scenes import Scene, dosages, pairs_of, spelled
from svweave.simulate.genomes import apply_edits, random_bases


@ALIGNED
@pytest.mark.parametrize("is_at_start", [True, False])
def test_heterozygotes_stay_so_where_y_repeats_an_end_of_x(tmp_path, random, is_at_start, source):
    shared, of_x, of_y = (random_bases(random, length) for length in (30_000, 30_000, 40_000))
    step, first = (1, 0) if is_at_start else (-1, 30_000)
    x, y = b"".join([shared, of_x][::step]), b"".join([b"N" * 500, shared, of_y][::step])
    edits = [(first + at, first + at + 300, b"") for at in range(4_000, 28_000, 6_000)]
    rows = [("chrX", *spelled(x, *edit)[1:]) for edit in edits]
    autosome = random_bases(random, 30_000)
    pairs = pairs_of(random, [x, apply_edits(x, edits)]) + pairs_of(random, [autosome])
    scene = Scene(tmp_path, autosome, rows, pairs, [("chrX", x), ("chrY", y)])
    assert "30,00" in scene.log and "pseudoautosomal" in scene.log
    assert dosages(scene.call("--sex", "female", source=source)) == [1] * 4
