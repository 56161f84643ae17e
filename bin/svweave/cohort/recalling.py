"""Call genotypes again from PL, with the cohort's allele frequencies as the prior."""

from collections.abc import Sequence

import numpy as np

from svweave.arrays import Array
from svweave.cohort import population
from svweave.formats.vcf.genotype_order import all_genotypes
from svweave.formats.vcf.genotypes import LIKELIHOOD_OF_PL, parse_genotypes
from svweave.formats.vcf.info import whole_number
from svweave.formats.vcf.writer import format_genotype, phred

# Without a panel, no prior adds more to the GQ that the reads give.
MAX_PRIOR_PHRED = 10


def _shows_panel(values: list[str], likelihoods: Array, quality: int) -> bool:
    """For a sample whose VCF does not say whether a panel was used."""
    by_reads = phred(1 - likelihoods.max() / likelihoods.sum())
    return (whole_number(values[1]) or 0) > max(quality, by_reads + MAX_PRIOR_PHRED)


def recalled(keys: list[str], texts: Sequence[str], frequencies: Array, used_panel: Sequence[bool | None]) -> list[str]:
    """Changes GT and GQ, which come first, and DS.

    A panel knows which haplotypes the sample has, which is more than any frequency says, so its calls stay.
    """
    found, count = list(texts), len(frequencies)
    genotypes = parse_genotypes(keys, texts, count)
    ploidies = genotypes.likelihood_ploidies * np.array([not each for each in used_panel])
    for ploidy in set(ploidies.tolist()) - {0}:
        choices, priors = (
            all_genotypes(count, ploidy),
            population.genotype_priors(np.maximum(frequencies, 1e-4), ploidy),
        )
        for sample in np.flatnonzero(ploidies == ploidy).tolist():
            likelihoods, values = (
                LIKELIHOOD_OF_PL[genotypes.phred_likelihoods[sample, : len(priors)]],
                texts[sample].split(":"),
            )
            posterior = likelihoods * priors / (likelihoods @ priors)
            quality, genotype = round(phred(1 - posterior.max())), format_genotype(choices[posterior.argmax()])
            if used_panel[sample] is None and _shows_panel(values, likelihoods, quality):
                continue
            # A genotype that stays keeps its phase.
            if sorted(values[0].replace("|", "/").split("/")) != sorted(genotype.split("/")):
                values[0] = genotype
            values[1] = str(quality)
            if "DS" in keys:
                dosages = np.bincount(choices.ravel(), np.repeat(posterior, ploidy), count)
                values[keys.index("DS")] = ",".join(f"{dosage:.6g}" for dosage in dosages[1:].round(3))
            found[sample] = ":".join(values)
    return found
