"""Graphs, and what is aligned to make or use them: GFA, GAF, PAF and Newick."""
