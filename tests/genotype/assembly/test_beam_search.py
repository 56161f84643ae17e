import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genotype.assembly.sequences import FLANK, FRAGMENT, WIDTH, as_nodes, letters_of
from helpers import seeds, substituted
from svweave.arrays import group_offsets
from svweave.dna import encode, reverse_complement
from svweave.genotype.assembly import beam_search, overlaps
from svweave.genotype.assembly.overlaps import NOWHERE
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels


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
        self.threads = beam_search.Threads(
            node_of,
            group_offsets(node_of, len(nodes)),
            np.argsort(node_of, kind="stable"),
            np.zeros(reads, np.int64),
            np.exp(-(((np.arange(1000) - FRAGMENT) / 4) ** 2) / 2)[None],
            np.zeros(reads // 2, np.int64),
            1 / step,
        )
        self.other = beam_search.Explained(np.full(reads, 0.004), np.full(reads // 2, 0.004))

    def thread(self):
        links, results = beam_search.thread(self.graph, self.threads, self.other, *self.core, 600)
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
                weight = beam_search.READ_WEIGHT * (1 + (self.threads.node_of[2 * (read ^ 1)] < 0))
                total += weight * math.log(1 + 1 / (len(earlier) + self.other.reads[read]))
            if strand % 2:
                before = sum(self.pair_chance(chain, read, at) for at in earlier[-3:]) * max(1, len(earlier) / 3)
                added = self.pair_chance(chain, read, position)
                total += beam_search.PAIR_WEIGHT * math.log(1 + added / (before + self.other.pairs[read // 2]))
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
    bases, start, end, _ = beam_search.follow(site.graph, site.threads, links, int(results[0]["link"]), *site.core)
    assert site.template[:start] + letters_of(bases) + site.template[end:] == site.haplotype
    assert results[0]["change"] == len(site.haplotype) - len(site.template)


@settings(max_examples=25)
@given(seeds, KINDS)
def test_a_chains_score_and_what_it_explains_equal_a_recomputation(seed, kind):
    random = np.random.default_rng(seed)
    site = ThreadedSite(random, *cores(random, kind))
    site.other = beam_search.Explained(*(0.004 + random.random(len(each)) for each in site.other))
    links, results = site.thread()
    assert len(results) and all(np.diff(np.sort(results["change"])) != 0)
    for last, _, score in results.tolist():
        chain, link = [], last
        while link >= 0:
            chain, link = [(int(links[link]["node"]), int(links[link]["position"])), *chain], links[link]["parent"]
        assert score == pytest.approx(site.score(chain))
        assert all(before[1] < after[1] for before, after in pairwise(chain))
        bases, start, _, explained = beam_search.follow(site.graph, site.threads, links, last, *site.core)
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
