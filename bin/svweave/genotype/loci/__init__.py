"""Duplicated genes: whole haplotypes as candidates, and the dosage of their sequence as evidence."""
