"""Seeded genomes, SVs and reads."""
