"""Memory and time of each step on a simulated human genome."""

from pathlib import Path

from cases import SVWEAVE, Cost, Workspace, made_whole, parser_for, print_table, svweave, timed
from imputation import renamed
from placed_reads import write_reads

STEPS = ("vcf-graph", "reads", "phase", "kmer-index", "kmer", "bam", "joint")
# A whole task would take hours, and holds only a window at a time.
JOINT_SAMPLES, JOINT_SECONDS = 1000, 240
OPTIONS = {"phase": ["--small-variants", "--phase"], "kmer": ["--method", "kmer"]}


class Human:
    """A panel of 88 haplotypes, and a person who is not in it."""

    def __init__(self, space: Workspace, megabases: int) -> None:
        self._folder = made_whole(
            space.work / f"human{megabases}", lambda draft: space.yardstick("make_human.py", draft / "h", megabases, 1)
        )
        self.reference, self.graph = self._folder / "h.fa", self._folder.with_suffix(".g")
        self._evidence, self._fresh = self._folder.with_suffix(".evidence"), space.fresh

    def reads(self, depth: int) -> tuple[list[Path], Path]:
        """Two gzip files, and the same reads as a BAM."""
        haplotypes = [self._folder / f"h.hap{number}.fa" for number in (1, 2)]
        folder = made_whole(
            self._folder.with_suffix(f".reads{depth}"), lambda own: write_reads(own, self.reference, haplotypes, depth)
        )
        return [folder / f"r_{mate}.fq.gz" for mate in (1, 2)], folder / "r.bam"

    def _start_of_joint(self, threads: int) -> Cost:
        """The first minutes of the largest chromosome's task, for one person's evidence under many names."""
        samples = renamed([self._evidence], JOINT_SAMPLES, self._fresh / "cohort")
        words = (
            "joint",
            self.graph,
            *samples,
            "--haplotypes",
            4,
            "--part",
            1,
            "-t",
            threads,
            "-o",
            self._fresh / "1.vcf.gz",
        )
        return timed("sh", "-c", f'timeout {JOINT_SECONDS} "$@"; test $? = 124', "sh", *SVWEAVE, *words)

    def run(self, step: str, threads: int) -> Cost:
        """A step that is run alone takes the graph and the k-mers that an earlier run left."""
        if step == "vcf-graph":
            panel = self._folder / "h.panel.vcf.gz"
            return svweave(step, "--reference", self.reference, "--vcf", panel, "-o", self.graph, threads=threads)
        if step == "kmer-index":
            return svweave(step, self.graph, threads=threads)
        if step == "joint":
            return self._start_of_joint(threads)
        fastqs, bam = self.reads(1)
        source = ["--bam", bam] if step == "bam" else ["--reads", *fastqs, *OPTIONS.get(step, [])]
        source += ["--evidence", self._evidence] * (step == "phase")
        return svweave(
            "genotype", self.graph, *source, "-o", self._folder.with_suffix(f".{step}.vcf.gz"), threads=threads
        )

    def row(self, step: str, threads: int) -> list[str]:
        cost = self.run(step, threads)
        if step == "vcf-graph":
            step += f", which writes {sum(path.stat().st_size for path in self.graph.iterdir()) / 1e9:.1f} GB"
        return [step, f"{cost.cpu_seconds / 60:.1f}", f"{cost.gigabytes:.1f}"]


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--megabases", type=int, default=3100)
    parser.add_argument("--steps", nargs="+", choices=STEPS, default=STEPS)
    parser.add_argument("--threads", type=int, default=1)
    given = parser.parse_args()
    human = Human(Workspace(given), given.megabases)
    print_table(["Step", "CPU minutes", "Peak GB"], (human.row(step, given.threads) for step in given.steps))
