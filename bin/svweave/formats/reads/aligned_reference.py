"""The reference that a file's reads were aligned to, as far as we have it. CRAM needs it, and so does = in SEQ."""

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from svweave.errors import InputError, some_of
from svweave.formats.contig_names import match_contigs
from svweave.formats.fasta import Genome, read_fasta, write_fasta
from svweave.formats.streams import to_bytes, to_text

_HASHED_BASES = 1 << 22


class AlignedReference:
    """A FASTA in `folder`, made at first use, whose index lists the file's contigs under the file's names."""

    def __init__(
        self, given: Path | Genome, folder: Path, contigs: Mapping[str, int], digests: Mapping[str, str]
    ) -> None:
        self._given, self._contigs, self._digests = given, contigs, digests
        self._fasta, self._index = folder / "reference.fa", folder / "reference.fa.fai"

    def after_fork(self) -> None:
        """Processes share no handle, and do not stage into one place."""
        self._inherited = vars(self).pop("_bases", None)
        if "_names" not in vars(self):
            (folder := self._fasta.parent / str(os.getpid())).mkdir()
            self._fasta, self._index = folder / self._fasta.name, folder / self._index.name

    def _link(self, fasta: Path) -> Any:
        """Spares a copy where htslib can read the user's file, and writes no index beside it."""
        import pysam

        self._fasta.symlink_to(fasta.absolute())
        with suppress(OSError):
            indexes = [index for suffix in (".fai", ".gzi") if (index := Path(f"{fasta}{suffix}")).is_file()]
            for index in indexes if all(each.stat().st_mtime >= fasta.stat().st_mtime for each in indexes) else []:
                Path(f"{self._fasta}{index.suffix}").write_bytes(index.read_bytes())
        with suppress(OSError, ValueError):
            return pysam.FastaFile(str(self._fasta))
        for path in self._fasta.parent.glob("reference.fa*"):
            path.unlink()
        return None

    def _stage(self) -> Any:
        import pysam

        given = self._given
        if isinstance(given, Path) and given.is_file() and (linked := self._link(given)):
            return linked
        genome = read_fasta(given) if isinstance(given, Path) else given
        # A piece that starts inside its contig would decode to the wrong bases.
        write_fasta(
            self._fasta, (each for each, origin in zip(genome.contigs(), genome.origins, strict=True) if not origin)
        )
        return pysam.FastaFile(str(self._fasta)) if not all(genome.origins) else None

    def _has_digest(self, fasta: Any, name: str, expected: str) -> bool:
        """htslib checks only the slices that lie on one contig."""
        digest = hashlib.md5(usedforsecurity=False)
        for start in range(0, fasta.get_reference_length(name), _HASHED_BASES):
            digest.update(to_bytes(fasta.fetch(name, start, start + _HASHED_BASES).upper()))
        return digest.hexdigest() == expected.lower()

    @cached_property
    def _names(self) -> dict[str, str]:
        """The FASTA's name for each of the file's contigs that it holds."""
        fasta = self._stage()
        if fasta is None:
            return {}
        with fasta:
            matched = match_contigs(self._contigs, dict(zip(fasta.references, fasta.lengths, strict=True)))
            names = {
                ours: theirs
                for ours, theirs in matched.items()
                if ours not in self._digests or self._has_digest(fasta, theirs, self._digests[ours])
            }
        places = dict(line.split("\t", 1) for line in to_text(self._index.read_bytes()).splitlines())
        self._index.write_bytes(to_bytes("".join(f"{ours}\t{places[theirs]}\n" for ours, theirs in names.items())))
        return names

    @property
    def path(self) -> str | None:
        return str(self._fasta) if self._names else None

    @cached_property
    def _bases(self) -> Any:
        import pysam

        return pysam.FastaFile(str(self._fasta))

    def lacking(self, only: str | None = None) -> str:
        """For a message: which contigs cannot be spelled, and the remedy. Empty if all can."""
        if not (missing := [name for name in ([only] if only else self._contigs) if name not in self._names]):
            return ""
        source = self._given if isinstance(self._given, Path) else "the graph's reference"
        remedy = "give the FASTA that the reads were aligned to with --reference (in a run, --cram_reference)"
        return f"{source} lacks {some_of(missing)} or differs there; {remedy}"

    def spelled_out(self, file: Path, record: Any) -> bytes:
        """The read's bases, with the reference's in place of each =."""
        bases = bytearray(record.query_sequence.encode())
        if not record.is_unmapped:
            if lacking := self.lacking(record.reference_name):
                raise InputError(file, f"read {record.query_name} has = for the reference's bases, but {lacking}")
            start = record.reference_start
            under = to_bytes(self._bases.fetch(record.reference_name, start, record.reference_end or start).upper())
            for offset, position in record.get_aligned_pairs(matches_only=True):
                if bases[offset] == ord("=") and position - start < len(under):
                    bases[offset] = under[position - start]
        if b"=" in bases:
            raise InputError(file, f"read {record.query_name} has = for a base that is aligned to nothing")
        return bytes(bases)
