"""Call a cohort together, and learn from it the haplotypes that the panel lacks."""
