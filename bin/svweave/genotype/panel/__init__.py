"""Priors, and what a panel of haplotypes adds to them."""
