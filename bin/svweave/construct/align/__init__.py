"""Align one assembly to another: anchors that each has once, chains of them, and the bases between."""
