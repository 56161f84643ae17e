"""Turn mapped batches into compressed BAM, on the mapper's threads."""

import threading

import numpy as np

from svweave.arrays import Array, pack_bytes
from svweave.dna import as_array
from svweave.errors import SvweaveError
from svweave.formats.bgzf import deflated_blocks
from svweave.formats.escaping import header_name
from svweave.formats.fasta import Genome
from svweave.formats.graphs.gaf import Alignments
from svweave.formats.reads.fastq import Reads
from svweave.formats.streams import to_bytes, to_text
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import Text
from svweave.mapping.surjection.cigars import Reference
from svweave.mapping.surjection.placing import make_scratch, surject
from svweave.mapping.surjection.records import MAX_NAME, Contigs, bam_records


class Surjector:
    def __init__(self, target: Target, genome: Genome, text: Text) -> None:
        """`text` is the genome's."""
        self._target, self._reference, self._local = (
            target,
            Reference(text, np.array(genome.offsets)),
            threading.local(),
        )
        numbers = {name: number for number, name in enumerate(genome.extents)}
        self._contigs = Contigs(
            np.array([numbers[name] for name in genome.names], np.int64),
            np.array(genome.origins, np.int64) - genome.offsets[:-1],
            *pack_bytes([to_bytes(header_name(name)) for name in genome.names]),
        )
        self.group = ""  # the ID of the read group that is being mapped

    def blocks(self, batch: Reads, alignments: Alignments, results: Array, longest: int) -> list[bytes]:
        if (lengths := np.diff(batch.name_offsets)).max(initial=0) > MAX_NAME:
            name = to_text(batch.names[batch.name_offsets[lengths.argmax()] :][:40].tobytes())
            raise SvweaveError(f"the name of the read {name}... has over {MAX_NAME} characters, which SAM forbids")
        if len(batch.qualities) != len(batch.codes):
            raise SvweaveError("these reads were shared out without their qualities; split them with --qualities")
        if not hasattr(self._local, "scratch"):
            self._local.scratch = make_scratch()
        parts = surject(self._target, self._reference, batch, alignments, longest, self._local.scratch)
        group = as_array(to_bytes(self.group))
        return deflated_blocks(bam_records(self._reference, self._contigs, batch, parts, results, longest, group).data)
