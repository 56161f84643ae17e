"""Evidence from k-mer counts."""
