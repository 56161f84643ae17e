import gzip

import pysam
import pytest

from svweave.errors import InputError
from svweave.formats import bgzf
from svweave.formats.reads.fastq import read_batches
from svweave.formats.streams import Source
from svweave.simulate.genomes import random_bases


def bases_of(path, threads):
    with Source(path) as source:
        return [batch.codes.tobytes() for batch in read_batches([source], fragments=300, threads=threads)]


def test_blocks_on_threads_give_the_same_batches_and_errors(tmp_path, random, monkeypatch):
    monkeypatch.setattr(bgzf, "_READ_BYTES", 70_000)
    text = b"".join(b"@r%d\n%b\n+\n%b\n" % (number, random_bases(random, 100), b"I" * 100) for number in range(4_000))
    with pysam.BGZFile(str(tmp_path / "a.gz"), "wb") as out:
        out.write(text)
    packed = (tmp_path / "a.gz").read_bytes()
    # gzip does not look at a block's stated size, which here takes in the next block too.
    first = int.from_bytes(packed[16:18], "little") + 1
    two_blocks = first + int.from_bytes(packed[first + 16 : first + 18], "little")
    wrong_size = packed[:16] + two_blocks.to_bytes(2, "little") + packed[18:]
    for data in (packed, packed + gzip.compress(text) + packed, packed + bytes(512), wrong_size):
        (tmp_path / "a.gz").write_bytes(data)
        assert bases_of(tmp_path / "a.gz", 16) == bases_of(tmp_path / "a.gz", 1)
    for data, message in ((packed[:-100], "truncated"), (packed[:90_000] + bytes(9) + packed[90_009:], "damaged")):
        (tmp_path / "a.gz").write_bytes(data)
        with pytest.raises(InputError, match=message):
            bases_of(tmp_path / "a.gz", 16)
