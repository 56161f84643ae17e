import pytest

from formats.inputs import FASTA, write
from svweave.errors import InputError
from svweave.formats.fasta import read_fasta


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FASTA + b">a\nA\n", "line 6: contig a is already on line 1"),
        (b"ACGT\n", "is not FASTA"),
        (b">a\nAC-T\n", "line 2: '-' is not"),
        (b">a\n>b\nA\n", "a has no bases"),
        (b"", "no sequence"),
    ],
)
def test_bad_fasta(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read_fasta(write(tmp_path / "in.fa", data))
