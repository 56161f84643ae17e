"""Mappability, deltas and comparison with a truth set."""
