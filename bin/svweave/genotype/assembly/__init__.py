"""Local assembly of the sample's own haplotypes."""
