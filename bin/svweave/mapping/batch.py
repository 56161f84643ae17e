"""Map one batch of reads: the driver that takes each fragment through the stages."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.formats.graphs.gaf import ALIGNED, Alignments
from svweave.formats.reads.fastq import Reads
from svweave.graph.topology import find_edge
from svweave.jit import inline, kernel, routine, wide
from svweave.jit.machine import atomic_increment
from svweave.mapping.align import candidates, pairing, seeding
from svweave.mapping.align.candidates import ClusterScratch
from svweave.mapping.align.extend import Aligner, Read, load_read, make_aligner, make_read, strand
from svweave.mapping.align.mapq import mapping_quality
from svweave.mapping.align.mate_rescue import Reach, make_reach
from svweave.mapping.align.pairing import NOT_PAIRED, UNMAPPED, Choice, FragmentModel
from svweave.mapping.align.scoring import UNPAIRED
from svweave.mapping.align.seeding import Seeds, seeds_of
from svweave.mapping.evidence.recruit import RecruitScratch, lead_of, make_recruit_scratch, recruit
from svweave.mapping.evidence.rows import BIN_BITS
from svweave.mapping.index.projection import is_plain, project
from svweave.mapping.index.syncmers import scramble
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import Text, handle_span

NO_NEGATIVE_INDICES = True
# A fragment lies along the reference if its length there is within this of its own.
_SPAN_TOLERANCE = 50
# Reads below this MAPQ support no small variant.
MIN_SUPPORT_MAPQ = 20
# A clipped end or a gap of this many bases is put down to an SV, and a shorter one to small variants or errors.
MIN_UNEXPLAINED = 20
_HASHED_BASES = 24


class Scratch(NamedTuple):
    reads: tuple[Read, Read]
    seeds: Seeds
    clusters: ClusterScratch
    aligner: Aligner
    reach: Reach
    lengths: Array
    recruiting: RecruitScratch


class Results(NamedTuple):
    reads: Array
    unexplained: Array  # by read: its bases that are unmapped, or in long clipped ends and gaps
    fragment_lengths: Array  # where both mates are placed with confidence; otherwise 0
    spans: Array  # by fragment; of length 0 where it has none
    placed: Array  # by read; with no rows, none are kept
    recruits: Array
    edge_counts: Array  # shared by all threads
    alignments: Alignments  # with no rows, none are kept


def make_scratch() -> Scratch:
    return Scratch(
        (make_read(), make_read()),
        seeding.make_ring(),
        candidates.make_cluster_scratch(),
        make_aligner(prefers_ungapped=True),
        make_reach(),
        pairing.make_lengths(),
        make_recruit_scratch(),
    )


@inline
def _tie_break(read: Read, seed: int) -> int:
    """Ties are broken by the bases, so results do not depend on threads, chunks or names."""
    word = seed
    for code in strand(read, 0)[:_HASHED_BASES]:
        word = word * 5 + code
    return wide(scramble(word) >> np.uint64(34))


@routine
def _keep_alignment(text: Text, read: Read, chosen: int, number: int, offset: int, kept: Alignments) -> None:
    """Store the alignment in the form that GAF is printed from: its walk, and each base's offset on that walk."""
    alignment, row = read.alignments[chosen], kept.rows[number]
    steps = read.steps[chosen][: alignment.step_count]
    row.first_step, row.step_count, row.score = kept.step_count[0], len(steps), alignment.score
    row.start, row.end = alignment.start, alignment.end
    for step in range(len(steps)):
        kept.steps[row.first_step + step] = steps[step]
    kept.step_count[0] += len(steps)
    step = walked = 0
    position, end = handle_span(text, steps[0])
    start = position
    for base in range(alignment.start, alignment.end):
        wanted = read.positions[chosen, base]
        kept.walk_offsets[offset + base] = -1
        if wanted >= 0:
            while not position <= wanted < end:
                step, walked = step + 1, walked + end - start
                position, end = handle_span(text, steps[step])
                start = position
            kept.walk_offsets[offset + base], position = walked + wanted - start, wanted + 1


@inline
def _if_long(bases: int) -> int:
    return bases if bases >= MIN_UNEXPLAINED else 0


@routine
def _unexplained_bases(text: Text, read: Read, chosen: int) -> int:
    alignment, steps = read.alignments[chosen], read.steps[chosen]
    bases = _if_long(alignment.start) + _if_long(read.state[0].length - alignment.end)
    if max(alignment.deleted, alignment.end - alignment.start - alignment.matches) < MIN_UNEXPLAINED:
        return bases
    step = inserted = 0
    position, end = handle_span(text, steps[0])
    is_first = True
    for base in range(alignment.start, alignment.end):
        wanted, deleted = read.positions[chosen, base], 0
        if wanted < 0:
            inserted += 1
            continue
        while not position <= wanted < end:
            step, deleted = step + 1, deleted + end - position
            position, end = handle_span(text, steps[step])
        bases += _if_long(inserted) + (0 if is_first else _if_long(deleted + wanted - position))
        position, inserted, is_first = wanted + 1, 0, False
    return bases + _if_long(inserted)


@routine
def _report(
    target: Target, reads: tuple[Read, Read], choice: Choice, mate: int, number: int, offset: int, results: Results
) -> None:
    text, read, other = target.text, reads[mate], reads[1 - mate]
    chosen, result = choice.second if mate else choice.first, results.reads[number]
    result.matches, result.span, result.mapq, result.bin = 0, read.state[0].length, 0, -1
    if chosen == UNMAPPED:
        results.unexplained[number] = read.state[0].length
        return
    results.unexplained[number] = _unexplained_bases(text, read, chosen)
    alignment, steps = read.alignments[chosen], read.steps[chosen]
    margin, score = read.state[0].margin - (alignment.penalty - read.state[0].best), alignment.score
    if choice.length != NOT_PAIRED:
        partner = other.alignments[choice.first if mate else choice.second]
        margin += min(UNPAIRED, other.state[0].margin - (partner.penalty - other.state[0].best))
        score += partner.score
    result.matches, result.span = alignment.matches, read.state[0].length + alignment.deleted
    result.mapq = mapping_quality(target.places, target.haplotypes, read, chosen, margin, score)
    handle, position = pairing.outer_end(read, chosen)
    result.bin = project(text, target.places, handle, position) >> BIN_BITS
    if result.mapq >= MIN_SUPPORT_MAPQ and len(results.edge_counts):
        for step in range(alignment.step_count - 1):
            atomic_increment(
                results.edge_counts, find_edge(text.edge_start, text.edge_to, steps[step], steps[step + 1])
            )
    if len(results.alignments.rows):
        _keep_alignment(text, read, chosen, number, offset, results.alignments)


@inline
def _outer_position(target: Target, read: Read, chosen: int) -> int:
    """Of the read's first base, had it not been clipped."""
    handle, position = pairing.outer_end(read, chosen)
    clipped = read.alignments[chosen].start
    return project(target.text, target.places, handle, position) + (clipped if handle & 1 else -clipped)


@routine
def _note_span(target: Target, reads: tuple[Read, Read], mates: int, choice: Choice, span: Row) -> None:
    span.length = 0
    if choice.first == UNMAPPED or (mates == 2 and choice.length == NOT_PAIRED):
        return
    first, length = _outer_position(target, reads[0], choice.first), reads[0].state[0].length
    span.is_reversed = reads[0].steps[choice.first, 0] & 1
    last = first + (1 - length if span.is_reversed else length - 1)
    if mates == 2:
        last, length = _outer_position(target, reads[1], choice.second), choice.length
    if abs(abs(last - first) + 1 - length) <= _SPAN_TOLERANCE:
        span.start, span.length = min(first, last), abs(last - first) + 1


@routine
def _note_place(target: Target, read: Read, chosen: int, row: Row) -> None:
    text, places, alignment = target.text, target.places, read.alignments[chosen]
    first, last = wide(read.steps[chosen, 0]), wide(read.steps[chosen, alignment.step_count - 1])
    ends = (
        project(text, places, first, read.positions[chosen, alignment.start]),
        project(text, places, last, read.positions[chosen, alignment.end - 1]),
    )
    clipped, turn = (alignment.start, read.state[0].length - alignment.end), first & 1
    are_plain = is_plain(text, places, first), is_plain(text, places, last)
    row.is_mapped, row.is_reversed, row.low, row.high = True, turn, min(ends), max(ends) + 1
    row.clipped_low, row.clipped_high = clipped[turn], clipped[1 - turn]
    row.is_low_plain, row.is_high_plain = are_plain[turn], are_plain[1 - turn]
    inserted = 0
    if alignment.end - alignment.start > alignment.matches + 2:
        for base in range(alignment.start, alignment.end):
            inserted += read.positions[chosen, base] < 0
    row.gap, row.penalty = max(inserted, alignment.deleted), alignment.penalty


@routine
def _note_places(
    target: Target, model: FragmentModel, scratch: Scratch, mates: int, choice: Choice, placed: Array
) -> None:
    reads = scratch.reads
    is_alone = reads[0].state[0].count == 1 and (mates == 1 or (reads[1].state[0].count == 1 and choice.length > 0))
    for mate in range(mates):
        chosen, row = choice.second if mate else choice.first, placed[mate]
        if chosen != UNMAPPED:
            _note_place(target, reads[mate], chosen, row)
            row.fragment_length, row.lead = max(choice.length, 0), reads[0].state[0].length - row.penalty
            if not is_alone:
                text, places, window = target.text, target.places, (row.low, row.high)
                row.lead = lead_of(text, places, model, reads, mates, scratch.lengths, scratch.recruiting, window)


@routine
def _map_fragments(target: Target, model: FragmentModel, batch: Reads, scratch: Scratch, results: Results) -> int:
    text, index, reads, seeds, mates = target.text, target.seeds, scratch.reads, scratch.seeds, batch.mates
    recruited = 0
    for ahead in range(-seeding.LEAD, 0):
        seeding.advance(text, index, target.places, results.edge_counts, batch, ahead, seeds)
    for fragment in range((len(batch.offsets) - 1) // mates):
        first, tie_break = fragment * mates, 0
        for mate in range(mates):
            seeding.advance(text, index, target.places, results.edge_counts, batch, first + mate, seeds)
            load_read(reads[mate], batch.codes[batch.offsets[first + mate] : batch.offsets[first + mate + 1]])
            tie_break = _tie_break(reads[mate], tie_break)
        for mate in range(mates):
            own = seeds_of(seeds, first + mate)
            candidates.find_alignments(text, index, reads[mate], own, tie_break, scratch.clusters, scratch.aligner)
        if mates == 2:
            choice = pairing.choose_pair(
                text, target.places, model, reads, tie_break, scratch.lengths, scratch.reach, scratch.aligner
            )
        else:
            chosen = pairing.choose_single(reads[0], tie_break, wide(0))
            choice = Choice(chosen, wide(UNMAPPED), wide(NOT_PAIRED), reads[0].state[0].best)
        for mate in range(mates):
            _report(target, reads, choice, mate, first + mate, batch.offsets[first + mate], results)
        is_sure = (
            choice.length != NOT_PAIRED
            and min(results.reads[first].mapq, results.reads[first + 1].mapq) >= MIN_SUPPORT_MAPQ
        )
        results.fragment_lengths[fragment] = choice.length if is_sure else 0
        if len(results.placed):
            _note_places(target, model, scratch, mates, choice, results.placed[first : first + mates])
        if len(results.spans):
            _note_span(target, reads, mates, choice, results.spans[fragment])
        if len(results.recruits):
            found = results.recruits[recruited:]
            count = recruit(target, model, reads, mates, choice, scratch.lengths, scratch.recruiting, found)
            for number in range(count):
                found[number].fragment = fragment
            recruited += count
    return recruited


@kernel
def map_batch(target: Target, model: FragmentModel, batch: Reads, scratch: Scratch, results: Results) -> int:
    """Fill `results`, and return the number of recruits."""
    return _map_fragments(target, model, batch, scratch, results)


def make_alignments(batch: Reads, is_wanted: bool) -> Alignments:
    """An alignment has at most two steps for each base, and a few more."""
    reads, bases = (len(batch.offsets) - 1, len(batch.codes)) if is_wanted else (0, 0)
    steps = np.empty(2 * bases + 24 * reads, np.int32)
    return Alignments(np.zeros(reads, ALIGNED), steps, np.zeros(1, np.int64), np.empty(bases, np.int64))
