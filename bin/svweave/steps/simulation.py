"""Write simulated panels, SVs and reads."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import Edit
from svweave.formats.fasta import Genome, read_fasta, write_fasta
from svweave.formats.reads.fastq_text import count_qualities, format_fastq
from svweave.formats.streams import open_output
from svweave.formats.tables import write_json, write_rows
from svweave.formats.vcf.provenance import reference_line
from svweave.formats.vcf.writer import SV_HEADER, format_genotype, spell_record, write_vcf
from svweave.outputs import new_file, new_folder, refuse_overwriting
from svweave.simulate import svs
from svweave.simulate.genomes import random_bases, two_clades
from svweave.simulate.reads import PHRED_VALUES, Sequencer, simulate_pairs, typical_qualities

MARKER = "svweave-simulation.json"
DEMO_REFERENCE = "REF"
DEMO_DEPTH = 15
# Strain: graph sets, and whether it is sequenced. A3 and B3 are in no graph, as a new sample would be.
_DEMO_STRAINS = {
    "REF": ("few;all", False),
    "A1": ("few;all", True),
    "A2": ("all", False),
    "A3": ("none", True),
    "B1": ("few;all", False),
    "B2": ("all", True),
    "B3": ("none", True),
}


def read_files(prefix: Path) -> list[Path]:
    return [Path(f"{prefix}_{mate}.fq.gz") for mate in (1, 2)]


def write_reads(haplotypes: Sequence[Genome], prefix: Path, depth: float, sequencer: Sequencer, seed: int) -> None:
    with ExitStack() as outputs:
        drafts = [outputs.enter_context(new_file(path)) for path in read_files(prefix)]
        streams = [outputs.enter_context(open_output(draft)) for draft in drafts]
        for pairs in simulate_pairs(haplotypes, depth, sequencer, seed):
            for mate, stream in enumerate(streams):
                stream.write(format_fastq(pairs.names, mate + 1, pairs.bases[mate], pairs.qualities[mate]))


def simulate_reads(
    assemblies: Sequence[Path],
    prefix: Path,
    depth: float,
    *,
    seed: int = 1,
    read_length: int = 150,
    fragment: tuple[float, float] = (400, 50),
    like: Sequence[Path] = (),
) -> None:
    """`like` is a real run's FASTQ, or its two, to take the read length and the qualities of each cycle from."""
    refuse_overwriting(read_files(prefix), [*assemblies, *like])
    qualities = typical_qualities(read_length)
    if like:
        counts = [count_qualities(path, PHRED_VALUES) for path in (like[0], like[-1])]
        qualities = np.array([each[: min(map(len, counts))] for each in counts])
    write_reads([read_fasta(path) for path in assemblies], prefix, depth, Sequencer(qualities, *fragment), seed)


def simulate_panel(output: Path, seed: int = 1, contig_length: int = 100_000, depth: float = DEMO_DEPTH) -> None:
    """Assemblies, reads and `samplesheet.tsv` of the demo."""
    with new_folder(output, MARKER) as folder:
        rows: list[list[object]] = [["sample", "assembly", "fastq_1", "fastq_2", "ploidy", "group", "sets"]]
        for number, (strain, contigs) in enumerate(two_clades(seed, contig_length).items()):
            sets, is_sequenced = _DEMO_STRAINS[strain]
            write_fasta(folder / f"{strain}.fa.gz", contigs.items())
            if is_sequenced:
                write_reads(
                    [Genome.of(contigs.items())],
                    folder / strain,
                    depth,
                    Sequencer(typical_qualities(150)),
                    100 * seed + number,
                )
            reads = read_files(Path(strain)) if is_sequenced else ["", ""]
            rows.append([strain, f"{strain}.fa.gz", *reads, 1, "clade B" if strain[0] == "B" else "clade A", sets])
        write_rows(folder / "samplesheet.tsv", rows)
        write_json(folder / MARKER, {"seed": seed})


def _write_svs(path: Path, reference: Genome, edits: list[Edit], samples: list[str], genotypes: Array | None) -> None:
    rows = []
    for number, edit in enumerate(edits):
        contig = reference.contig_at(edit.start)
        position, ref, alt = spell_record(reference, contig, [edit])
        info = f"SVTYPE={edit.kind.name};SVLEN={edit.size};END={position + len(ref) - 1}"
        calls = [] if genotypes is None else ["GT", *(format_genotype(pair, "|") for pair in genotypes[number])]
        rows.append([reference.names[contig], position, f"sv{number + 1}", ref, alt, ".", "PASS", info, *calls])
    write_vcf(path, reference.extents, [reference_line(reference), *SV_HEADER], samples, rows)


def simulate_svs(output: Path, count: int, samples: int, *, reference_path: Path | None = None, seed: int = 1) -> None:
    """A truth VCF, catalogs with exact and with shifted breakpoints, and each sample's two haplotypes."""
    refuse_overwriting([output], [reference_path])
    random = np.random.default_rng(seed)
    with new_folder(output, MARKER) as folder:
        reference = (
            read_fasta(reference_path)
            if reference_path
            else Genome.of([("chr1", random_bases(random, svs.room_needed(count)))])
        )
        edits, genotypes = svs.plant_svs(random, reference, count, samples)
        names = [f"s{number + 1}" for number in range(samples)]
        write_fasta(folder / "reference.fa", reference.contigs())
        _write_svs(folder / "truth.vcf.gz", reference, edits, names, genotypes)
        _write_svs(folder / "exact.vcf.gz", reference, edits, [], None)
        _write_svs(folder / "shifted.vcf.gz", reference, svs.shift_breakpoints(random, reference, edits), [], None)
        for sample, copy in np.ndindex(samples, 2):
            write_fasta(
                folder / f"{names[sample]}.{copy + 1}.fa.gz",
                svs.haplotype(reference, edits, genotypes[:, sample, copy]).contigs(),
            )
        write_json(folder / MARKER, {"seed": seed})
