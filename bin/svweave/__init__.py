"""Genotype structural variants from short reads on pangenome graphs."""

__version__ = "0.2.0"
