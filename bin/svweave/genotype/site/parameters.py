"""The genotyper's fitted parameters. Limits on work and sizes of buffers stay where they are used.

SVWEAVE_PARAMETERS=name=value,... overrides some, so that the gate can measure what each earns. Kernels are given them
as arguments, since a compiled one would keep the value that it first saw. A cost in nats is a negative log prior.
"""

import os
from typing import NamedTuple

from svweave.errors import UsageError

OVERRIDES = os.environ.get("SVWEAVE_PARAMETERS", "")


class Parameters(NamedTuple):
    # Fragments
    # No fragment weighs more than this against a haplotype, since some are chimeric or misplaced.
    max_fragment_nats: float = 8.0
    # A fragment that fits over so much worse than the site's median loses this share of the excess from its weight.
    tolerated_misfit_nats: float = 5.0
    misfit_share: float = 0.1
    # Beside the depth's own spread, the model misjudges how many fragments a site gets by about 20%.
    exposure_variance: float = 0.04
    # Reads of related sequence that the graph lacks, as a share of one copy's depth.
    stray_depth: float = 0.03
    # The junction of a deletion or duplication may instead be one end of a copy that is inserted somewhere, which
    # leaves the depth as it was. That costs so much, however many fragments show the junction.
    inserted_copy_nats: float = 9.0

    # Candidates
    # What each SV allele costs a haplotype while the candidates are ranked.
    allele_nats: float = 4.0
    # An allele that was made from these very reads has to earn that back: less than one fragment can gain.
    proposed_nats: float = 5.0
    # For a duplication that makes more than one extra copy.
    amplification_nats: float = 4.0
    # For an allele that is not where it is listed: less than one fragment can gain, and more.
    imprecise_move_nats: float = 5.0
    precise_move_nats: float = 10.0
    # Where the reads move more than this share of the carried symbolic alleles, none is taken to be exact.
    max_moved_share: float = 0.25
    # For a haplotype that is not listed; for each doubling of its differences from its label; for a change of units.
    rebuilt_nats: float = 2.0
    doubling_nats: float = 1.5
    unit_change_nats: float = 2.0

    # Haplotypes that no candidate is like
    # A fragment is unexplained if it fits this much worse than the sample's do: about as a discordant pair.
    unexplained_nats: float = 7.0
    # From this depth for each copy, a real junction is in reads of both strands, and a lone misfit is no sign of one.
    min_corroborating_depth: float = 7.0
    # Beyond the reach of fragments from the flanks, a repeat's own fragments give away few of the changes.
    hidden_in_repeat: float = 0.9
    # Such a haplotype shows in the depth alone this often.
    depth_only_share: float = 0.03
    # With one, a call of an ALT is wrong this often. A call of none is wrong only if it is like that ALT.
    wrong_if_unlisted: float = 0.5
    missed_if_unlisted: float = 0.25
    # The reads' preference among the candidates then grows only as a logarithm beyond this; and beyond less where the
    # misfit is known to be that of reads from elsewhere.
    tempered_nats: float = 2.0
    foreign_reads_nats: float = 0.7

    # The panel
    # The probability that a read shows the wrong allele of a small variant.
    read_error: float = 0.01
    # The same at a noisy marker. The panel model learns how many those are, and the probability at the others.
    noisy_error: float = 0.2
    # Markers within this distance are read by the same fragments, and share one weight.
    shared_reads_distance: float = 150
    # The likelihood that is left to any genotype of a marker, whose reads may be from elsewhere; and of a site.
    stray_marker: float = 1e-4
    stray_site: float = 0.02
    # A mere relative of a state lacks at least this share of its private alleles.
    stranger_private: float = 0.1
    # An offspring of the panel's haplotypes copies one of them over at least so many markers, on average.
    descendant_markers: float = 1000
    # Even such a haplotype counts as a stranger by this share, since assemblies have errors.
    least_strangeness: float = 0.01
    # For each site at which a stranger shows, it passes for one of the panel's at so many others.
    hidden_strangers: float = 0.5
    # A sample that copies one pair of states at over this share of its sites is that pair, also where reads misfit.
    usual_share: float = 0.7
    # Whether the rate of switches and the haplotypes' weights are learned from the sample.
    learns_copying: bool = True
    # Whether, in a sample that proves to be in the panel, a new allele at a known site is taken for another spelling.
    doubts_new_alleles: bool = True

    # Cohorts
    # What the panel says of a small variant counts as so many copies that this many are contrary to it.
    contrary_copies: float = 0.3
    # What it says of a site counts as so many copies; and so do the panel's frequencies, for a learned state.
    site_copies: float = 1.0
    learned_copies: float = 0.05
    # The cohort's switches count as so many of a sample's own.
    cohort_switches: float = 4.0
    # Whether learned states that have changed places are sorted out.
    untangles: bool = True

    # K-mers
    # Sequencing errors make a k-mer that the sample lacks at this share of one copy's depth.
    kmer_error_depth: float = 0.01
    # The sample may have one or two more copies of a group somewhere that the graph does not know, or have lost it to
    # a SNP.
    kmer_extra_copy: float = 0.02
    kmer_lost: float = 0.03
    # Groups at one breakpoint share reads, so each is worth less than an observation of its own.
    group_weight: float = 0.7
    # Whether the groups within one read's reach, as in a tandem repeat, are together worth no more than one.
    shares_group_weights: bool = True
    # The highest probability that is given to a length of a tandem repeat that the panel lacks.
    max_unseen_length: float = 0.5

    # Duplicated loci
    # A haplotype whose copies differ from its nearest's has a structure that the panel lacks this often.
    new_structure_share: float = 0.3
    # The odds of a recombinant for each long allele that it has, and of one whose copies no alleles spell.
    long_allele_odds: float = 0.3
    unspelled_copies_odds: float = 0.02
    # A haplotype with the copies of a listed deletion or duplication has another junction this often.
    other_junction: float = 0.1

    # Filters and flags
    # A call is strand-biased if less than this share of its fragments is from one strand, beyond chance.
    min_strand_share: float = 0.1
    # Two breakpoints disagree when each prefers its own genotype to the other's by this much.
    disagreement_nats: float = 5.0


def _with_overrides(text: str) -> Parameters:
    try:
        given = {name: float(value) for name, value in (item.split("=") for item in text.split(",") if item)}
        return Parameters()._replace(**given)  # type: ignore[arg-type]
    except (ValueError, TypeError) as error:
        raise UsageError(f"SVWEAVE_PARAMETERS is not a list of known NAME=NUMBER: {error}") from None


MODEL = _with_overrides(OVERRIDES)
