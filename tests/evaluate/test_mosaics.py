import numpy as np

from svweave.dna import reverse_complement
from svweave.evaluate.mosaics import Descent, Founder, mosaic, simulated_contigs
from svweave.evaluate.true_genome import TrueGenome
from svweave.formats.fasta import Genome
from svweave.simulate.genomes import apply_edits, mutate, random_bases


def test_a_mosaic_has_its_founders_svs_in_their_shares_and_no_others(random):
    bases = random_bases(random, 200_000)
    reference, places = Genome.of([("c", bases)]), np.arange(5_000, 195_000, 5_000)
    one = mutate(random, apply_edits(bases, [(at, at + 100, b"") for at in places]), 0.01)
    other = reverse_complement(mutate(random, apply_edits(bases, [(at, at + 700, b"") for at in places]), 0.01))
    founders = [Founder(Genome.of([("x", each)]), reference, [0]) for each in (one, other)]
    haplotypes = mosaic(random, reference, [0], founders, Descent(30, np.array([0.75, 0.25]), 1e-5, 0))
    shares = [(len(bases) - len(each) - 100 * len(places)) / (600 * len(places)) for each in haplotypes]
    assert abs(np.mean(shares) - 0.25) < 0.12 and any(0.1 < each < 0.9 for each in shares)
    assert all(len(each.names) == 1 for each in haplotypes) and len(TrueGenome(haplotypes[:8], reference).loci) == len(
        places
    )
    first, second = mosaic(random, reference, [0], founders, Descent(2, np.array([0.5, 0.5]), 1e-5, 1))
    assert np.array_equal(first.letters, second.letters)


def test_of_a_large_genome_only_its_shortest_autosomes_are_simulated():
    lengths = {"chr1": 200, "chr2": 60, "chr3": 55, "chrY": 52, "scrap": 1}
    genome = Genome(list(lengths), np.zeros(0, np.uint8), np.cumsum([0, *lengths.values()]) * 10**6)
    assert simulated_contigs(genome) == [2]
