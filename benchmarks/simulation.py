"""The simulation experiment of Hickey et al. (2020), beside vg, and what --refine corrects."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from cases import parser_for, print_table, svweave, timed

from svweave.formats.fasta import Genome, read_fasta
from svweave.formats.vcf.carried import read_carried
from svweave.formats.vcf.reader import VcfReader
from svweave.steps.evaluation import evaluate_calls
from svweave.steps.simulation import read_files

DEPTHS = (1, 3, 7, 10, 13, 20)
CATALOGS = ("exact", "shifted")
FLANK = 200


class Experiment:
    def __init__(self, folder: Path, samples: int, vg: Path | None) -> None:
        self.folder, self.vg, self.reference = folder, vg, folder / "reference.fa"
        self.samples = [f"s{number + 1}" for number in range(samples)]
        svweave("simulate", "svs", "--samples", samples, "-o", folder)
        for catalog in CATALOGS:
            svweave(
                "vcf-graph",
                "--reference",
                self.reference,
                "--vcf",
                folder / f"{catalog}.vcf.gz",
                "-o",
                folder / catalog,
            )
            if vg:
                self._index_vg(str(folder / catalog))

    def _index_vg(self, stem: str) -> None:
        timed(self.vg, "construct", "-a", "-f", "-r", self.reference, "-v", f"{stem}.vcf.gz", output=f"{stem}.vg")
        timed(self.vg, "index", "-L", "-x", f"{stem}.xg", f"{stem}.vg")
        timed(self.vg, "snarls", "-T", f"{stem}.xg", output=f"{stem}.snarls")
        timed(self.vg, "index", "-s", f"{stem}.snarls", "-j", f"{stem}.dist", f"{stem}.xg")
        timed(self.vg, "gbwt", "-x", f"{stem}.xg", "-P", "-n", 16, "-g", f"{stem}.gg", "-o", f"{stem}.gbwt")
        timed(self.vg, "minimizer", "-g", f"{stem}.gbwt", "-d", f"{stem}.dist", "-i", f"{stem}.min", f"{stem}.xg")

    def _run_vg(self, stem: str, reads: list[Path]) -> None:
        indexes = [
            "-x",
            f"{stem}.xg",
            "-g",
            f"{stem}.gg",
            "-H",
            f"{stem}.gbwt",
            "-m",
            f"{stem}.min",
            "-d",
            f"{stem}.dist",
        ]
        timed(self.vg, "giraffe", "-t2", *indexes, "-f", reads[0], "-f", reads[1], output=f"{stem}.gam")
        timed(self.vg, "pack", "-t2", "-Q5", "-x", f"{stem}.xg", "-g", f"{stem}.gam", "-o", f"{stem}.pack")
        timed(
            self.vg,
            "call",
            "-t2",
            "-k",
            f"{stem}.pack",
            "-r",
            f"{stem}.snarls",
            "-v",
            f"{stem}.vcf.gz",
            f"{stem}.xg",
            output=f"{stem}.vg.vcf",
        )

    def f1(self, calls: Path, sample: str, keeps_filtered: bool = False) -> float:
        truth = [self.folder / "truth.vcf.gz"]
        return evaluate_calls(self.reference, calls, truth, truth_sample=sample, keeps_filtered=keeps_filtered)[
            "genotype"
        ]["f1"]

    def cells(self, depth: int, sample: str) -> Iterator[float]:
        """For each catalog our F1, then vg's: the better of with and without its filtered calls."""
        folder, reads = self.folder, read_files(self.folder / sample)
        svweave(
            "simulate",
            "reads",
            *sorted(folder.glob(f"{sample}.?.fa.gz")),
            "--depth",
            depth,
            "--seed",
            100 * depth + int(sample[1:]),
            "-o",
            folder / sample,
        )
        for catalog in CATALOGS:
            svweave("genotype", folder / catalog, "--reads", *reads, "-o", folder / "calls.vcf")
            yield self.f1(folder / "calls.vcf", sample)
            if self.vg:
                self._run_vg(str(folder / catalog), reads)
                yield max(self.f1(folder / f"{catalog}.vg.vcf", sample, keeps) for keeps in (False, True))

    def table(self) -> Iterator[list[object]]:
        for depth in DEPTHS:
            yield [depth, *np.mean([list(self.cells(depth, sample)) for sample in self.samples], axis=0).tolist()]

    def refinement(self) -> Iterator[list[object]]:
        """On the reads of the last depth. An SV is corrected if its record now spells the true haplotype."""
        folder, genome, totals, corrected, scores = (
            self.folder,
            read_fasta(self.reference),
            Counter[str](),
            Counter[str](),
            [],
        )
        shifted = {row.id: (row.position, row.position + len(row.ref)) for row in VcfReader(folder / "shifted.vcf.gz")}
        for sample in self.samples:
            svweave(
                "genotype",
                folder / "shifted",
                "--reads",
                *read_files(folder / sample),
                "--refine",
                "-o",
                folder / "calls.vcf",
            )
            scores.append(self.f1(folder / "calls.vcf", sample))
            called = {call.record.id: call.edit for call in read_carried(folder / "calls.vcf", genome)}
            for call in read_carried(folder / "truth.vcf.gz", genome, sample):
                row, kind = call.record, call.edit.kind.name
                if kind == "DEL":
                    kind += (
                        ", one end off"
                        if {row.position, row.position + len(row.ref)} & set(shifted[row.id])
                        else ", both ends off"
                    )
                window = call.edit.start - FLANK, call.edit.end + FLANK
                totals[kind] += 1
                corrected[kind] += row.id in called and spelled(genome, window, *called[row.id][:3]) == spelled(
                    genome, window, *call.edit[:3]
                )
        yield ["Genotype F1", "", float(np.mean(scores))]
        yield from ([f"Corrected: {kind}", totals[kind], corrected[kind] / totals[kind]] for kind in sorted(totals))


def spelled(genome: Genome, window: tuple[int, int], start: int, end: int, sequence: bytes) -> bytes:
    return genome.spell(window[0], start) + sequence + genome.spell(end, window[1])


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--vg", type=Path, help="vg 1.30; without it, svweave runs alone")
    parser.add_argument("--samples", type=int, default=3)
    arguments = parser.parse_args()
    experiment = Experiment(arguments.work / "simulation", arguments.samples, arguments.vg)
    tools = ("svweave", "vg") if arguments.vg else ("svweave",)
    print_table(["Depth", *(f"{tool}, {catalog}" for catalog in CATALOGS for tool in tools)], experiment.table())
    print_table(["--refine at 20×", "SVs", "Share"], experiment.refinement())
