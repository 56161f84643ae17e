"""Does the structural delta favour the better genotypes? True ones are spoiled on one side, so the answer is known."""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cases import print_table

from svweave.dna import reverse_complement
from svweave.formats.alleles import Edit, Kind
from svweave.formats.fasta import Genome, write_fasta
from svweave.formats.vcf.writer import SV_HEADER, format_genotype, spell_record, write_vcf
from svweave.simulate import svs
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.simulate.reads import Sequencer, typical_qualities
from svweave.steps.comparing import CallFiles, compare_mappings
from svweave.steps.graphs import make_sample_graph, make_vcf_graph
from svweave.steps.mapping import map_reads
from svweave.steps.simulation import read_files, write_reads

SHARES = (0, 0.1, 0.2, 0.4)
WAYS = ("drop", "add", "shift")
# The sample's SNPs and short indels, from within a yeast species to between two
DIVERGENCES = (0.01, 0.06, 0.12)
# A shorter shift is a short indel to the reads, and a match to `evaluate`.
SHIFTS = (25, 100)
# The reference on each side of an SV that a long allele takes in, with the sample's small variants
FLANK = 150
MEASURES = {"structural": "Structural", "reads_alone": "Without the calls", "identity_divergent": "Published"}


class Call(NamedTuple):
    plain: Edit  # the reference's flanks, and an inserted sequence as some other strain has it
    own: Edit  # with flanks, as the sample spells it
    genotype: tuple[int, ...]


class Case(NamedTuple):
    divergence: float
    ploidy: int
    seed: int


class Sample:
    """Half of the planted SVs are the sample's. The others are there to be called falsely."""

    def __init__(self, folder: Path, case: Case, count: int, depth: float) -> None:
        self._folder, self._divergence = folder, case.divergence
        self._random = random = np.random.default_rng([case.seed, case.ploidy, round(100 * case.divergence)])
        self._reference = Genome.of([("chr1", random_bases(random, svs.room_needed(count)))])
        genotypes = [(1,)] if case.ploidy == 1 else [(0, 1), (1, 0), (1, 1)]
        edits = svs.plant_svs(random, self._reference, count, 1).edits
        calls = [
            self._call(edits[n], genotypes[random.integers(len(genotypes))]) for n in random.permutation(len(edits))
        ]
        self.true, self._false = calls[::2], calls[1::2]
        write_fasta(folder / "reference.fa", self._reference.contigs())
        write_reads(
            list(self._haplotypes(case.ploidy)), folder / "r", depth, Sequencer(typical_qualities(150)), case.seed
        )
        make_vcf_graph(folder / "reference.fa", None, folder / "graph")
        self._bare = self._map("bare")

    def _call(self, edit: Edit, genotype: tuple[int, ...]) -> Call:
        start, end, spell = edit.start - FLANK, edit.end + FLANK, self._reference.spell
        sequence = spell(start, edit.start) + edit.sequence + spell(edit.end, end)
        return Call(edit, Edit(start, end, mutate(self._random, sequence, self._divergence), edit.kind), genotype)

    def _haplotypes(self, ploidy: int) -> Iterator[Genome]:
        whole = self._reference.spell(0, len(self._reference))
        for copy in range(ploidy):
            carried = sorted(call.own[:3] for call in self.true if call.genotype[copy])
            between = zip(
                [0, *(edit[1] for edit in carried)], [*(edit[0] for edit in carried), len(whole)], strict=True
            )
            small = [(start, end, mutate(self._random, whole[start:end], self._divergence)) for start, end in between]
            yield Genome.of([("chr1", apply_edits(whole, [*carried, *small]))])

    def _map(self, name: str) -> Path:
        map_reads(self._folder / "graph", [read_files(self._folder / "r")], self._folder / name, evidence=False)
        return self._folder / name

    def _shifted(self, call: Call) -> Call:
        shift = int(self._random.integers(*SHIFTS) * self._random.choice((-1, 1)))
        start, end, sequence, kind = call.plain
        if kind == Kind.INV:
            sequence = reverse_complement(self._reference.spell(start + shift, end + shift))
        return self._call(Edit(start + shift, end + shift, sequence, kind), call.genotype)

    def spoiled(self, way: str) -> dict[float, list[Call]]:
        """By share. Each share spoils what the smaller ones do, and more."""
        true, false = ([own[n] for n in self._random.permutation(len(own))] for own in (self.true, self._false))
        wrong = {"drop": [], "add": false, "shift": [self._shifted(call) for call in true]}[way]
        counts = {share: round(share * len(true)) for share in SHARES}
        return {share: wrong[:count] + true[0 if way == "add" else count :] for share, count in counts.items()}

    def mapped(self, name: str, calls: list[Call], has_snps: bool) -> Path:
        rows = []
        for call in sorted(calls):
            # Flanks would make an inversion a plain replacement, which no sample graph takes.
            edit = call.own if has_snps and call.plain.kind != Kind.INV else call.plain
            position, ref, alt = spell_record(self._reference, 0, [edit])
            rows.append(["chr1", position, ".", ref, alt, ".", "PASS", ".", "GT", format_genotype(call.genotype)])
        write_vcf(self._folder / f"{name}.vcf", self._reference.extents, SV_HEADER, ["sample"], rows)
        make_sample_graph(self._folder / "reference.fa", self._folder / f"{name}.vcf", self._folder / "graph")
        return self._map(name)

    def compare(self, one: Path, other: Path) -> dict[str, Any]:
        files = CallFiles(self._folder / "reference.fa", Path(f"{one}.vcf"), Path(f"{other}.vcf"))
        alone = compare_mappings([one], [other], [self._bare])["structural"]
        return {**compare_mappings([one], [other], [self._bare], files), "reads_alone": alone}


def outcomes(sample: Sample) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The way of spoiling, which side has the SNPs, and the less spoiled side minus the other."""
    true = {has_snps: sample.mapped(f"true.{has_snps}", sample.true, has_snps) for has_snps in (False, True)}
    yield "nothing", "one side", sample.compare(true[True], true[False])
    for way in WAYS:
        mapped = {
            (share, has_snps): sample.mapped(f"{share}.{has_snps}", calls, has_snps) if share else true[has_snps]
            for (share, calls), has_snps in product(sample.spoiled(way).items(), (False, True))
        }
        sides = {"neither side": (False, False), "both sides": (True, True)}
        sides |= {"the better side": (True, False), "the worse side": (False, True)}
        for (less, more), (name, (first, second)) in product(combinations(SHARES, 2), sides.items()):
            yield way, name, sample.compare(mapped[less, first], mapped[more, second])


def shares(found: list[dict[str, Any]]) -> list[object]:
    cells: list[object] = [len(found)]
    for measure in MEASURES:
        mean, low, high = np.array([[each[measure][end] for end in ("mean", "low", "high")] for each in found]).T
        cells.append(" / ".join(f"{100 * np.mean(flags):.1f}" for flags in (mean > 0, low > 0, high < 0)))
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--count", type=int, default=40, help="planted SVs of each kind")
    parser.add_argument("--depth", type=float, default=15)
    arguments = parser.parse_args()
    spoiled: dict[str, list[dict[str, Any]]] = defaultdict(list)
    unspoiled: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for case in map(Case._make, product(DIVERGENCES, (1, 2), arguments.seeds)):
        with tempfile.TemporaryDirectory(prefix="svweave-") as folder:
            kind = f"{case.divergence:.0%} from the reference"
            for way, snps, found in outcomes(Sample(Path(folder), case, arguments.count, arguments.depth)):
                rows = ["All", f"{way.capitalize()}, ploidy {case.ploidy}", f"SNPs on {snps}", kind]
                for row in [kind] if way == "nothing" else rows:
                    (unspoiled if way == "nothing" else spoiled)[row].append(found)
    print("Percent of pairs whose delta is above 0 / whose whole interval is / whose whole interval is below 0")
    for title, table in (("Less minus more spoiled", spoiled), ("With minus without SNPs", unspoiled)):
        print_table([title, "Pairs", *MEASURES.values()], ([row, *shares(table[row])] for row in sorted(table)))


if __name__ == "__main__":
    main()
