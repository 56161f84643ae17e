"""Graphs and catalogs from assemblies, VCF and GFA."""
