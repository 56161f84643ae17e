"""From mapped reads to genotypes."""
