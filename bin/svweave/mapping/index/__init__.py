"""The graph as the mapper searches it: its text, its seeds, and what is asked of them."""
