"""Discovery's false calls on the reference, and the F1 of Delly and dysgu."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from cases import MIXES, Cases, made_whole, print_table, scoring_parser, timed

from svweave.formats.fasta import read_fasta, write_fasta
from svweave.formats.vcf.reader import VcfReader


class Discovery(Cases):
    def __init__(self, arguments: argparse.Namespace) -> None:
        super().__init__(arguments)
        self.seeds, self._dysgu = arguments.seeds, arguments.dysgu

    def peer_calls(self, peer: str, reference: Path, reads: list[Path]) -> Path:
        bam = self.aligned(reference, reads)

        def fill(folder: Path) -> None:
            fasta, raw = folder / "ref.fa", folder / "raw.vcf"
            write_fasta(fasta, read_fasta(reference).contigs())
            timed("samtools", "faidx", fasta)
            if peer == "Delly":
                timed("delly", "call", "-g", fasta, "-o", folder / "raw.bcf", bam)
                timed("bcftools", "view", folder / "raw.bcf", output=raw)
            else:
                timed(self._dysgu, "run", fasta, folder / "work", bam, output=raw)
            # The scorer takes records in the contigs' order.
            timed("bcftools", "sort", raw, output=folder / "calls.vcf")

        return made_whole(self.work / f"{bam.parent.name}.{peer}", fill) / "calls.vcf"

    def yeast_scores(self, strains: tuple[str, ...], *calls: Path) -> list[dict[str, float]]:
        truth = [f"--truth={self.assembly(strain)}" for strain in strains]
        return [each["genotype"] for each in self.yardstick("score.py", "--reference", self.reference, *truth, *calls)]


def peers(cases: Discovery) -> Iterator[list[object]]:
    digest, truth = (cases.data / "human/chr20" / name for name in ("digest.fa.gz", "HG002.vcf.gz"))
    for peer in ("Delly", "dysgu"):
        yeast = cases.peer_calls(peer, cases.reference, cases.reads("mix", 20, cases.seeds[0]))
        human = cases.peer_calls(peer, digest, cases.digest_reads(30, cases.seeds[0]))
        (loci,) = cases.yardstick("score_loci.py", "--reference", digest, "--truth", truth, human)
        yield [peer, cases.yeast_scores(MIXES["mix"][0], yeast)[0]["f1"], loci["genotype"]["f1"]]


def passing(path: Path) -> int:
    calls = VcfReader(path)
    return sum(record.passes and max(calls.genotypes(record)[0].alleles) > 0 for record in calls)


def own_reference(cases: Discovery) -> Iterator[list[object]]:
    for library in ("art", "everyday"):
        reads = cases.simulated("S288C.", [cases.reference], 20, cases.seeds[0], library)
        calls = cases.genotype(f"S288C.{library}", cases.graph("bare"), "reads", reads, "--discover")
        yield [library, passing(calls)]


def main() -> None:
    parser = scoring_parser(__doc__, [21], ["peers", "own-reference"])
    parser.add_argument("--dysgu", default="dysgu", help="the program")
    arguments = parser.parse_args()
    cases = Discovery(arguments)
    if "peers" in arguments.only:
        print_table(["Peer", "F1 on yeast", "On chr20"], peers(cases))
    if "own-reference" in arguments.only:
        print_table(["Library", "PASS calls on S288C's own reads"], own_reference(cases))


if __name__ == "__main__":
    main()
