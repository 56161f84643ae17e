"""A small mapping population: shallow reads of diploids whose haplotypes are mosaics of four founders."""

from functools import cache

import numpy as np

from helpers import records, run, substituted, write_fastq, write_vcf_text
from scenes import pairs_of
from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import apply_edits, random_bases

FOUNDERS, CONTIGS, LENGTH = ("a", "b", "c", "d"), ("one", "two"), 60_000


def _edits(random, reference):
    svs = [
        (start, start + 300, b"") if number % 2 else (start, start, random_bases(random, 300))
        for number, start in enumerate(range(4_000, LENGTH - 3_000, 6_000))
    ]
    places = [at for at in range(500, LENGTH - 500, 120) if not any(-50 < at - start < 350 for start, _, _ in svs)]
    changed = substituted(reference, places)
    return sorted([*svs, *((at, at + 1, changed[at : at + 1]) for at in places)])


def _row(contig, reference, start, end, bases):
    if end - start == len(bases):
        return contig, start + 1, reference[start:end], bases, "."
    return contig, start, reference[start - 1 : end], reference[start - 1 : start] + bases, "."


class Population:
    def __init__(self, folder, samples=24, depth=1.5):
        random, self.folder = np.random.default_rng(8), folder
        self.names = [f"s{number:02}" for number in range(samples)]
        genome = {contig: random_bases(random, LENGTH) for contig in CONTIGS}
        write_fasta(folder / "ref.fa", genome.items())
        edits = [(contig, *edit) for contig, bases in genome.items() for edit in _edits(random, bases)]
        self.rows = [_row(contig, genome[contig], *edit) for contig, *edit in edits]
        self.is_sv = np.array([len(ref) != len(alt) for _, _, ref, alt, _ in self.rows])
        self.contigs, self.positions = (np.array([row[column] for row in self.rows]) for column in (0, 1))
        # Record × founder: some have each allele, and never all.
        self.panel = random.integers(1, 15, len(edits))[:, None] >> np.arange(4) & 1
        # Sample × copy × record, with one crossover on each contig
        self.founders = np.zeros((samples, 2, len(edits)), int)
        for own in self.founders.reshape(-1, len(edits)):
            for contig in CONTIGS:
                is_on = self.contigs == contig
                own[is_on] = np.where(self.positions[is_on] < random.integers(LENGTH), *random.integers(4, size=2))
        self.alleles = self.panel[np.arange(len(edits)), self.founders]
        for name, copies in zip(self.names, self.alleles, strict=True):
            pairs = []
            for contig, bases in genome.items():
                carried = (
                    [edit[1:] for edit, has in zip(edits, own, strict=True) if has and edit[0] == contig]
                    for own in copies
                )
                pairs += pairs_of(random, [apply_edits(bases, each) for each in carried], depth)
            for mate, path in enumerate(self.reads(name)):
                write_fastq(path, [(f"p{number}", pair[mate]) for number, pair in enumerate(pairs)])
        self.graph, self.evidence = cache(self._graph), cache(self._evidence)

    def reads(self, name):
        return [self.folder / f"{name}_{mate}.fq" for mate in (1, 2)]

    def catalog(self, known):
        """Every record, with the genotypes of the founders that `known` names."""
        columns = self.panel[:, [FOUNDERS.index(name) for name in known]]
        rows = [(*row, *own) for row, own in zip(self.rows, columns.tolist(), strict=True)]
        return write_vcf_text(self.folder / f"panel.{known}.vcf", rows, list(known))

    def _graph(self, known):
        graph = self.folder / f"graph.{known}"
        run("vcf-graph", "--reference", self.folder / "ref.fa", "--vcf", self.catalog(known), "-o", graph)
        return graph

    def alone(self, known):
        self.evidence(known)
        return [self.folder / f"{name}.{known}.vcf.gz" for name in self.names]

    def _evidence(self, known):
        folders = [self.folder / f"{name}.{known}" for name in self.names]
        for name, folder in zip(self.names, folders, strict=True):
            options = ["--sample", name, "--small-variants", "--phase", "--evidence", folder, "-t", 1]
            run("genotype", self.graph(known), "--reads", *self.reads(name), *options, "-o", f"{folder}.vcf.gz")
        return folders

    def called(self, *paths):
        """Sample × copy × record, with -1 where there is no call."""
        found = np.full(self.alleles.shape, -1)
        for record in (record for path in paths for record in records(path)):
            # An SV may have been shifted to the left.
            number = np.where(self.contigs == record.contig, abs(self.positions - record.pos), LENGTH).argmin()
            for name, call in record.samples.items():
                alleles = [-1 if allele is None else allele for allele in call["GT"]]
                found[self.names.index(name), :, number] = alleles
        return found

    def right_shares(self, *paths):
        """Of the SNPs' genotypes, and of the SVs'."""
        is_right = (np.sort(self.called(*paths), axis=1) == np.sort(self.alleles, axis=1)).all(axis=1)
        return is_right[:, ~self.is_sv].mean(), is_right[:, self.is_sv].mean()

    def switch_share(self, *paths):
        """Between neighbours on a contig, among the heterozygotes that are called as such."""
        switches = []
        for called, true in zip(self.called(*paths), self.alleles, strict=True):
            for contig in CONTIGS:
                is_kept = (self.contigs == contig) & (called.sum(axis=0) == 1) & (true.sum(axis=0) == 1)
                switches += np.diff(called[0, is_kept] == true[0, is_kept]).tolist()
        return np.mean(switches)
