"""Write a sample's alignments to the graph's reference, and sort them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from svweave.formats import bgzf
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.reads.bam_writing import check_alignment_name, convert, index_ending, write_header
from svweave.formats.streams import require_distinct
from svweave.formats.vcf.provenance import command_line
from svweave.formats.vcf.writer import check_sample_name
from svweave.graph.store import GRAPH_FOLDER, load_reference
from svweave.outputs import new_file, refuse_overwriting, scratch_beside


class Surjection(NamedTuple):
    path: Path
    sample: str
    lanes: int


def _is_imported(graph: ArrayFolder) -> bool:
    """Then its users may have no FASTA of its reference."""
    return len(graph.array("node_names.start")) > 0 or any(load_reference(graph).origins)


@contextmanager
def alignment_stream(graph: ArrayFolder, wanted: Surjection, threads: int) -> Iterator[BinaryIO]:
    """Takes the blocks of BAM records. The file gets the format that its name says."""
    check_alignment_name(wanted.path)
    check_sample_name(wanted.sample)
    genome, is_bam = load_reference(graph), wanted.path.suffix.lower() == ".bam"
    with new_file(wanted.path) as draft, scratch_beside(wanted.path) as scratch:
        with (draft if is_bam else scratch / "reads.bam").open("wb") as stream:
            write_header(stream, genome, wanted.sample, wanted.lanes, command_line())
            yield stream
            stream.write(bgzf.END)
        if not is_bam:
            convert(
                [scratch / "reads.bam"],
                genome,
                draft,
                scratch,
                sorts=False,
                embeds=_is_imported(graph),
                threads=threads,
            )


def sort_alignments(graph_path: Path, parts: Sequence[Path], output: Path, threads: int = 1) -> None:
    """The `parts` are the BAM files of one sample's chunks. Writes an index too."""
    check_alignment_name(output, (".bam", ".cram"))
    refuse_overwriting([output], [graph_path, *parts])
    require_distinct(parts, "its reads would count twice")
    graph = ArrayFolder(graph_path, GRAPH_FOLDER)
    genome = load_reference(graph)
    with new_file(output, index_ending(output, genome)) as draft, scratch_beside(output) as scratch:
        convert(parts, genome, draft, scratch, sorts=True, embeds=_is_imported(graph), threads=threads)
