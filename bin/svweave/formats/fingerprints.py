"""A sample's genotypes at its graph's markers, as text in JSON."""

import base64
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array

_STEPS, _UNKNOWN = 250, 255


class Fingerprint(NamedTuple):
    """By marker, each from 0 to 1; NaN where the sample has no genotype."""

    means: Array  # the expected share of the copies that have the ALT
    variances: Array
    frequencies: Array  # in the graph's panel

    def as_text(self) -> str:
        roots = np.array([self.means, np.sqrt(np.maximum(self.variances, 0)), self.frequencies])
        steps = np.where(np.isnan(roots), _UNKNOWN, (roots.clip(0, 1) * _STEPS).round())
        return base64.b64encode(steps.astype(np.uint8).tobytes()).decode()

    @classmethod
    def from_text(cls, text: str) -> "Fingerprint":
        steps = np.frombuffer(base64.b64decode(text), np.uint8).reshape(3, -1)
        means, deviations, frequencies = np.where(steps == _UNKNOWN, np.nan, steps / _STEPS).astype(np.float32)
        return cls(means, deviations**2, frequencies)
