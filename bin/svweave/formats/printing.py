"""Write text into a kernel's buffer of bytes. Each function returns the place after what it wrote."""

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, wide

NO_NEGATIVE_INDICES = True
_ZERO = ord("0")


@inline
def put_text(out: Array, at: int, text: Array) -> int:
    for index in range(len(text)):
        out[at + index] = text[index]
    return at + len(text)


@inline
def put_digits(out: Array, at: int, number: int) -> int:
    """Of a number that is not negative."""
    value, digits, power = np.uint64(number), 1, 10
    while number >= power:
        digits, power = digits + 1, power * 10
    for index in range(digits):
        out[at + digits - 1 - index] = _ZERO + wide(value % np.uint64(10))
        value //= np.uint64(10)
    return at + digits
