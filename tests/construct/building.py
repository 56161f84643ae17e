"""Run a builder on made-up assemblies."""

from helpers import run
from svweave.formats.fasta import write_fasta


def build(tmp_path, reference, others, command="assembly-graph", output="graph"):
    for name, contigs in {"ref": reference, **others}.items():
        write_fasta(tmp_path / f"{name}.fa", [(f"c{number}", bases) for number, bases in enumerate(contigs)])
    run(
        command,
        "--reference",
        tmp_path / "ref.fa",
        *(tmp_path / f"{name}.fa" for name in others),
        "-o",
        tmp_path / output,
    )
    return tmp_path / output
