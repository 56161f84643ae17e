"""What the mapper notes of each read and each fragment."""

import numpy as np

# Identity is matches ÷ span. `bin` is the read's global reference position ÷ 1024, or -1.
READ_RESULT = np.dtype([("matches", "u2"), ("span", "u2"), ("mapq", "u1"), ("bin", "i4")])
BIN_BITS = 10
# A fragment that lies along the reference, from its global start. Copies of one molecule have equal rows.
SPAN = np.dtype([("start", "i8"), ("length", "u2"), ("is_reversed", "u1"), ("library", "u1")])
# A read as the reference sees it. `low` and `high` bound its aligned bases, and the clipped ones lie beyond them.
# `gap` are its inserted or deleted bases. An end inside a long allele has no place on the reference.
PLACED = np.dtype(
    [
        ("low", "i8"),
        ("high", "i8"),
        *((name, "i2") for name in ("clipped_low", "clipped_high", "gap", "penalty", "lead", "fragment_length")),
        *((name, "?") for name in ("is_mapped", "is_reversed", "is_low_plain", "is_high_plain")),
    ]
)
