"""The kernels that rebuild haplotypes from reads, against slow, obvious versions."""

import math
from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from svweave.arrays import group_offsets, pack_bytes
from svweave.dna import GRAPH_UNKNOWN, READ_UNKNOWN, encode, reverse_complement
from svweave.genotype.reads import overlaps, slips, threading
from svweave.genotype.reads.correction import K, corrected_reads
from svweave.genotype.reads.overlaps import MIN_OVERLAP, NOWHERE
from svweave.genotype.site.spelling import Spelled
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels
seeds = st.integers(0, 2**32 - 1)
WIDTH, FLANK, FRAGMENT = 60, 400, 220


def letters_of(codes):
    return bytes(b"ACGTNN"[code] for code in codes)


def substituted(sequence, positions):
    letters = bytearray(sequence)
    for position in positions:
        letters[position] = b"CGTA"[b"ACGT".index(sequence[position])]
    return bytes(letters)


def as_nodes(sequences, width=WIDTH):
    return encode(b"".join(sequences)).reshape(-1, width)


def with_repeat(random):
    unit = random_bases(random, random.integers(1, 40))
    return random_bases(random, 90) + (unit * 150)[: random.integers(150)] + random_bases(random, 90)


def windows(random, sequence, count, width=WIDTH):
    return sorted({sequence[start : start + width] for start in random.integers(len(sequence) - width + 1, size=count)})


def corrected(reads, known=b"", solid=2):
    letters, offsets = pack_bytes(reads)
    codes, parts = corrected_reads(np.minimum(encode(letters), READ_UNKNOWN), offsets, encode(known), solid)
    return [
        letters_of(codes[offset + start : offset + end]) for offset, (start, end) in zip(offsets, parts, strict=False)
    ]


@given(seeds)
def test_correction_restores_reads_with_scattered_errors(seed):
    random = np.random.default_rng(seed)
    genome = random_bases(random, 300)
    true = [genome[start : start + 100] for start in random.integers(201, size=4)]
    true = [reverse_complement(read) if random.random() < 0.5 else read for read in true]
    wrong = [substituted(read, random.choice(100, random.integers(3), replace=False)) for read in true]
    wrong[0] = true[0][:50] + b"N" + true[0][51:]
    assert corrected([*wrong, genome, genome, genome], solid=3)[:4] == true


@given(seeds, st.sampled_from([2, 3]))
def test_the_solid_part_of_a_read_has_only_solid_kmers_and_its_longest_run_of_them(seed, solid):
    random = np.random.default_rng(seed)
    genome = with_repeat(random)
    known = genome[:70] + b"N" + genome[120:160]
    reads = [substituted(read, np.flatnonzero(random.random(80) < 0.02)) for read in windows(random, genome, 12, 80)]
    reads += [b"", b"ACG", b"N" * 40, genome[:K], random_bases(random, 50)]

    def kmers(read):
        return [min(read[at : at + K], reverse_complement(read[at : at + K])) for at in range(len(read) - K + 1)]

    counts = Counter(kmer for read in reads for kmer in kmers(read))
    counts.update(dict.fromkeys(kmers(known), solid - 1))

    def solidity(read):
        return [b"N" not in kmer and counts[kmer] >= solid for kmer in kmers(read)]

    for read, part in zip(reads, corrected(reads, known, solid), strict=True):
        longest = max((len(list(run)) for is_solid, run in groupby(solidity(read)) if is_solid), default=0)
        assert all(solidity(part)) and len(kmers(part)) >= longest and bool(part) == bool(longest)


def test_no_reads_are_corrected_to_none():
    assert corrected([]) == [] and corrected([b"", b""], b"ACGT") == [b"", b""]


@given(seeds, st.sampled_from([2 * MIN_OVERLAP, 64, 97]))
def test_successors_are_the_exact_overlaps_that_no_nearer_one_leads_to(seed, width):
    random = np.random.default_rng(seed)
    genome = with_repeat(random)
    nodes = sorted({*windows(random, genome, 25, width), *windows(random, substituted(genome, [100]), 15, width)})
    gaps = random.integers(width, size=len(nodes))
    graph = overlaps.find_overlaps(as_nodes(nodes, width), np.full(len(nodes), NOWHERE), gaps)
    for number, node in enumerate(nodes):
        shifts = range(1, width - MIN_OVERLAP + 1)
        exact = [(shift, other) for shift in shifts for other in nodes if other.startswith(node[shift:])]
        expected = []
        for shift, other in exact:
            is_implied = any(other[-shift:].startswith(nearer[-added:]) for added, nearer in expected)
            if shift <= exact[0][0] + gaps[number] and not is_implied:
                expected.append((shift, other))
        found = zip(graph.shifts[number].tolist(), graph.successors[number], strict=True)
        found = [(shift, nodes[other]) for shift, other in found if shift]
        assert len(set(found)) == len(found) and set(found) <= set(expected)
        assert [shift for shift, _ in found] == [shift for shift, _ in expected[: overlaps.MAX_SUCCESSORS]]


@given(seeds, st.sampled_from([0, 5, WIDTH - 1, WIDTH, 1000]))
def test_a_node_is_placed_where_it_alone_fits_a_flank(seed, length):
    random = np.random.default_rng(seed)
    genome = with_repeat(random)
    nodes = [substituted(node, random.integers(WIDTH, size=random.integers(9))) for node in windows(random, genome, 15)]
    nodes += [genome[:WIDTH], genome[-WIDTH:]]
    template = genome[:length]
    core_start, core_end = sorted(random.integers(len(template) + 1, size=2).tolist())

    def fits(node, stretch):
        has_word = any(node[at : at + 12] == stretch[at : at + 12] for at in range(0, WIDTH, 12))
        return has_word and sum(one != other for one, other in zip(node, stretch, strict=True)) <= WIDTH // 10

    expected = []
    for node in nodes:
        starts = [at for at in range(len(template) - WIDTH + 1) if fits(node, template[at : at + WIDTH])]
        is_placed = len(starts) == 1 and (starts[0] + WIDTH <= core_start or starts[0] >= core_end)
        expected.append(starts[0] if is_placed else NOWHERE)
    assert overlaps.place_in_flanks(as_nodes(nodes), encode(template), core_start, core_end).tolist() == expected


@given(seeds, st.sampled_from([0, 5, WIDTH - 1, WIDTH, 1000]))
def test_occurrence_is_a_substring_search(seed, length):
    random = np.random.default_rng(seed)
    genome = with_repeat(random)
    nodes = [*windows(random, genome, 20), genome[:WIDTH], genome[-WIDTH:], substituted(genome[:WIDTH], [WIDTH - 1])]
    text = (genome[:100] + b"N" + genome[101:])[:length]
    assert overlaps.occur_in(as_nodes(nodes), encode(text)).tolist() == [node in text for node in nodes]
    assert overlaps.occur_in(as_nodes([]), encode(text)).tolist() == []


class ThreadedSite:
    """Error-free pairs from every few bases of a haplotype whose core differs from the template's."""

    def __init__(self, random, listed, own, step=4):
        left, right = random_bases(random, FLANK), random_bases(random, FLANK)
        self.template, self.haplotype = left + listed + right, left + own + right
        self.core = FLANK, FLANK + len(listed)
        strands = []
        for start in range(0, len(self.haplotype) - FRAGMENT + 1, step):
            fragment = self.haplotype[start : start + FRAGMENT]
            mates = [fragment[:WIDTH], reverse_complement(fragment[-WIDTH:])][:: random.choice([1, -1])]
            strands += [strand for read in mates for strand in (read, reverse_complement(read))]
        nodes, node_of = np.unique(strands, return_inverse=True)
        bases = as_nodes(nodes.tolist())
        places = overlaps.place_in_flanks(bases, encode(self.template), *self.core)
        self.graph = overlaps.find_overlaps(bases, places, np.full(len(bases), 3 * step))
        reads = len(strands) // 2
        self.threads = threading.Threads(
            node_of,
            group_offsets(node_of, len(nodes)),
            np.argsort(node_of, kind="stable"),
            np.zeros(reads, np.int64),
            np.exp(-(((np.arange(1000) - FRAGMENT) / 4) ** 2) / 2)[None],
            np.zeros(reads // 2, np.int64),
            1 / step,
        )
        self.other = threading.Explained(np.full(reads, 0.004), np.full(reads // 2, 0.004))

    def thread(self):
        links, results = threading.thread(self.graph, self.threads, self.other, *self.core, 600)
        return links, np.sort(results[results["link"] >= 0], order="score")[::-1]

    def pair_chance(self, chain, read, position):
        mate, chances = self.threads.node_of[2 * (read ^ 1)], self.threads.chances[0]
        if mate < 0:
            return 0
        place = self.graph.places[mate]
        starts = [place] if NOWHERE < place < self.core[0] else [at for node, at in chain if node == mate]
        return sum(chances[min(max(position + WIDTH - start, 0), len(chances) - 1)] for start in starts)

    def gain(self, chain, node, position):
        earlier, total = [at for visited, at in chain if visited == node], 0
        for strand in np.flatnonzero(self.threads.node_of == node).tolist():
            read = strand // 2
            if self.graph.places[node] == NOWHERE:
                weight = threading.READ_WEIGHT * (1 + (self.threads.node_of[2 * (read ^ 1)] < 0))
                total += weight * math.log(1 + 1 / (len(earlier) + self.other.reads[read]))
            if strand % 2:
                before = sum(self.pair_chance(chain, read, at) for at in earlier[-3:]) * max(1, len(earlier) / 3)
                added = self.pair_chance(chain, read, position)
                total += threading.PAIR_WEIGHT * math.log(1 + added / (before + self.other.pairs[read // 2]))
        return total

    def score(self, chain):
        places = self.graph.places
        change = chain[-1][1] - places[chain[-1][0]]
        inside = sum(self.gain(chain[:at], *link) for at, link in enumerate(chain) if places[link[0]] == NOWHERE)
        beyond = sum(self.gain(chain, node, places[node] + change) for node in np.flatnonzero(places >= self.core[1]))
        return inside + beyond - self.threads.rate * (self.core[1] + change)


def cores(random, kind):
    """The listed one, and the sample's."""
    unit = random_bases(random, random.integers(18, 30))
    return {
        "insertion": (b"", random_bases(random, random.integers(30, 300))),
        "deletion": (random_bases(random, random.integers(30, 300)), b""),
        "repeat longer than a read": (unit * 2, unit * int(random.integers(4, 6))),
        "repeat with an odd unit": (unit * 3, unit * 3 + substituted(unit, [9]) + unit * 3),
    }[kind]


KINDS = st.sampled_from(["insertion", "deletion", "repeat longer than a read", "repeat with an odd unit"])


@settings(max_examples=40)
@given(seeds, KINDS)
def test_threading_spells_the_true_haplotype(seed, kind):
    random = np.random.default_rng(seed)
    site = ThreadedSite(random, *cores(random, kind))
    links, results = site.thread()
    bases, start, end, _ = threading.follow(site.graph, site.threads, links, int(results[0]["link"]), *site.core)
    assert site.template[:start] + letters_of(bases) + site.template[end:] == site.haplotype
    assert results[0]["change"] == len(site.haplotype) - len(site.template)


@settings(max_examples=25)
@given(seeds, KINDS)
def test_a_chains_score_and_what_it_explains_equal_a_recomputation(seed, kind):
    random = np.random.default_rng(seed)
    site = ThreadedSite(random, *cores(random, kind))
    site.other = threading.Explained(*(0.004 + random.random(len(each)) for each in site.other))
    links, results = site.thread()
    assert len(results) and all(np.diff(np.sort(results["change"])) != 0)
    for last, _, score in results.tolist():
        chain, link = [], last
        while link >= 0:
            chain, link = [(int(links[link]["node"]), int(links[link]["position"])), *chain], links[link]["parent"]
        assert score == pytest.approx(site.score(chain))
        assert all(before[1] < after[1] for before, after in pairwise(chain))
        bases, start, _, explained = threading.follow(site.graph, site.threads, links, last, *site.core)
        assert all((bases[at - start :][:WIDTH] == site.graph.nodes[node]).all() for node, at in chain)
        visits = np.bincount([node for node, _ in chain], minlength=len(site.graph.nodes))
        assert explained.reads.tolist() == visits[site.threads.node_of].reshape(-1, 2).sum(axis=1).tolist()


@pytest.mark.parametrize("lost", ["left", "right"])
def test_nothing_is_threaded_without_a_flank_as_at_a_contigs_end(lost):
    random = np.random.default_rng(1)
    site = ThreadedSite(random, b"", random_bases(random, 80))
    site.core = (0, FLANK) if lost == "left" else (FLANK, len(site.template))
    site.graph = site.graph._replace(
        places=overlaps.place_in_flanks(site.graph.nodes, encode(site.template), *site.core)
    )
    assert len(site.thread()[1]) == 0


@settings(max_examples=200)
@given(st.text("AAACN", max_size=60), st.integers(1, 12), st.integers(0, 70))
def test_the_longest_repeat_is_the_longest_of_all_shifts_and_starts(text, shortest, longest):
    def run(start, shift):
        pairs = zip(text[start:], text[start + shift :], strict=False)
        return [*(one == other != "N" for one, other in pairs), False].index(False)

    runs = [run(start, shift) for shift in range(shortest, longest + 1) for start in range(len(text))]
    start, length, period = slips.longest_repeat(encode(text.encode()), shortest, longest)
    assert length == max(runs, default=0)
    assert length == 0 or (run(start, period) == length and shortest <= period <= longest)


@given(seeds, st.integers(slips.MIN_SLIP, 70), st.integers(4, 8))
def test_slips_have_a_unit_more_and_a_unit_fewer(seed, period, units):
    random = np.random.default_rng(seed)
    left, unit, right = (random_bases(random, length) for length in (100, period, 100))
    haplotype = left + unit * units + right
    spelled = Spelled(encode(haplotype), None, 50, len(haplotype) - 50)
    found = [
        haplotype[:start] + letters_of(codes) + haplotype[end:] for start, end, codes in slips.slips(spelled, 0, 150)
    ]
    assert found == [left + unit * (units + 1) + right, left + unit * (units - 1) + right]
    for codes in (encode(left + right), np.full(300, GRAPH_UNKNOWN, np.uint8), encode(b"")):
        assert not list(slips.slips(Spelled(codes, None, 0, len(codes)), 0, 150))


def test_a_read_shorter_than_a_kmer_has_no_solid_part():
    assert corrected([b"N" * (K - 1)]) == [b""]
