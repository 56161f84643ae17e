"""The graph's arrays, its variants and sites, and their storage."""
