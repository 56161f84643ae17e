"""Genotype each of six haploid strains with a panel of the other five, or fewer; F1 is the mean over the six."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pysam
from cases import SIX, Cases, parser_for, print_table, timed

from svweave.formats.alleles import MIN_SV
from svweave.formats.fasta import read_fasta, write_fasta
from svweave.formats.vcf.reader import VcfReader
from svweave.formats.vcf.writer import write_vcf
from svweave.genotype.settings import Settings
from svweave.steps.assemblies import align_pair
from svweave.steps.evaluation import evaluate_calls
from svweave.steps.genotyping import genotype_alone
from svweave.steps.graphs import make_vcf_graph
from svweave.steps.simulation import read_files, simulate_reads

SOURCES = ("map", "bam", "kmer")
# Strains in the panel, whether it has SNPs, and the depths that it is tried at.
PANELS = ((5, True, (0.5, 1, 2, 5, 20)), (5, False, (0.5, 2, 5)), (3, True, (2,)), (1, True, (2,)))


class Trial:
    def __init__(self, cases: Cases, contigs: list[str], strain: str) -> None:
        self.cases, self.strain, self.folder = cases, strain, cases.work / f"without_{strain}"
        self.folder.mkdir(exist_ok=True)
        self.reference, self.truth = self.folder / "S288C.fa", self.folder / f"{strain}.fa"
        for path in (self.reference, self.truth):
            genome = read_fasta(cases.assembly(path.stem))
            write_fasta(path, (contig for contig in genome.contigs() if not contigs or contig[0] in contigs))
        self.extents = read_fasta(self.reference).extents
        align_pair(self.truth, self.reference, self.folder / "truth.paf")
        for depth in PANELS[0][2]:
            stem = self.folder / f"{depth}x"
            simulate_reads([self.truth], stem, depth, seed=SIX.index(strain))
            timed("minimap2", "-t1", "-ax", "sr", self.reference, *read_files(stem), output=f"{stem}.sam")
            pysam.sort("-l", "1", "-o", f"{stem}.bam", f"{stem}.sam")
            pysam.index(f"{stem}.bam")

    def _records(self, size: int, has_snps: bool) -> Iterator[tuple[list[object], list[str]]]:
        """The records of the strains that come next in the list, with only their alleles; and their genotypes."""
        panel = VcfReader(self.cases.catalog("six.panel"))
        columns = [panel.samples.index(SIX[(SIX.index(self.strain) + step + 1) % len(SIX)]) for step in range(size)]
        for row in (row for row in panel if row.contig in self.extents):
            carried = [row.samples[column].partition("|")[0] for column in columns]
            kept = sorted(set(carried) - {".", "0"})
            alts = [row.alts[int(allele) - 1] for allele in kept]
            if alts and (has_snps or max(abs(len(alt) - len(row.ref)) for alt in alts) >= MIN_SV):
                fields: list[object] = [row.contig, row.position, ".", row.ref, ",".join(alts), ".", "PASS", ".", "GT"]
                yield fields, [str(kept.index(allele) + 1) if allele in kept else allele for allele in carried]

    def _f1(self, calls: Path) -> float:
        scores = evaluate_calls(self.reference, calls, [self.truth], alignments=[self.folder / "truth.paf"])
        return scores["genotype"]["f1"]

    def scores(self, size: int, has_snps: bool, depths: tuple[float, ...]) -> Iterator[list[float]]:
        """For each depth: every source's F1, then that of guessing the panel's commonest allele."""
        panel, graph, calls = (self.folder / name for name in ("panel.vcf", "graph", "calls.vcf"))
        records = list(self._records(size, has_snps))
        write_vcf(panel, self.extents, [], [f"h{n}" for n in range(size)], ([*row, *own] for row, own in records))
        make_vcf_graph(self.reference, panel, graph)
        votes = ([*row, Counter(each for each in own if each != ".").most_common(1)[0][0]] for row, own in records)
        write_vcf(calls, self.extents, [], ["guess"], (row for row in votes if len(f"{row[3]}{row[4]}") > MIN_SV))
        guessed = self._f1(calls)
        for depth in depths:
            stem, found = self.folder / f"{depth}x", []
            for source in SOURCES:
                lane = [Path(f"{stem}.bam")] if source == "bam" else read_files(stem)
                genotype_alone(graph, [lane], calls, method=source, settings=Settings(ploidy=1))
                found.append(self._f1(calls))
            yield [*found, guessed]


def leave_out(cases: Cases, contigs: list[str], strain: str) -> list[list[float]]:
    trial = Trial(cases, contigs, strain)
    return [row for panel in PANELS for row in trial.scores(*panel)]


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--contigs", nargs="+", default=[], help="use only these chromosomes, to save time")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        means = np.mean(list(pool.map(partial(leave_out, Cases(arguments), arguments.contigs), SIX)), axis=0)
    labels = [(size, "yes" if has_snps else "no", f"{depth}×") for size, has_snps, each in PANELS for depth in each]
    rows = ([*label, *row] for label, row in zip(labels, means.tolist(), strict=True))
    print_table(["Strains", "SNPs", "Depth", *SOURCES, "No reads"], rows)
