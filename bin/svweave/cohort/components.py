"""Principal components of a cohort's genotypes."""

import math

import numpy as np

from svweave.arrays import Array

# Records that are added to the covariance at once, and its rows that they are added to at once
_BLOCK = 512
# The leading components are sought in a block Krylov space of so many vectors, which is exact for a smaller cohort.
_VECTORS_PER_STEP, _MAX_VECTORS = 8, 256


def _leading(covariance: Array) -> tuple[Array, Array]:
    """Eigenvalues from the largest on, and their vectors. Decomposing it all would take thrice its memory."""
    if len(covariance) <= _MAX_VECTORS:
        basis = np.eye(len(covariance))
    else:
        basis = np.linalg.qr(np.random.default_rng(0).normal(size=(len(covariance), _VECTORS_PER_STEP)))[0]
        while basis.shape[1] < _MAX_VECTORS:
            basis = np.linalg.qr(np.hstack([basis, covariance @ basis[:, -_VECTORS_PER_STEP:]]))[0]
    values, vectors = np.linalg.eigh(basis.T @ covariance @ basis)
    return np.maximum(values[::-1], 0), basis @ vectors[:, ::-1]


class Components:
    """Accumulates the samples' covariance, so memory does not grow with the records."""

    def __init__(self, samples: int) -> None:
        self._covariance = np.zeros((samples, samples))
        self._waiting: list[Array] = []
        self._count = 0

    def _accumulate(self) -> None:
        block = np.array(self._waiting).reshape(-1, len(self._covariance))
        for start in range(0, len(self._covariance), _BLOCK):
            self._covariance[start : start + _BLOCK] += block[:, start : start + _BLOCK].T @ block
        self._waiting.clear()

    def add(self, dosages: Array) -> None:
        """Shares of a sample's copies, NaN where missing. They are scaled as by Patterson et al. (2006)."""
        is_called = ~np.isnan(dosages)
        frequency = float(dosages[is_called].mean()) if is_called.any() else 0.0
        if 0 < frequency < 1:
            self._waiting.append(np.where(is_called, dosages - frequency, 0) / math.sqrt(frequency * (1 - frequency)))
            self._count += 1
            if len(self._waiting) == _BLOCK:
                self._accumulate()

    def first(self, count: int) -> tuple[Array, Array]:
        """Sample × component, each with its largest entry positive; and the shares of variance."""
        self._accumulate()
        values, vectors = _leading(self._covariance)
        values, vectors = values[:count], vectors[:, :count]
        signs = np.sign(vectors[np.abs(vectors).round(9).argmax(axis=0), np.arange(vectors.shape[1])])
        missing = count - vectors.shape[1]
        scores = np.pad(vectors * signs * np.sqrt(values / max(self._count, 1)), ((0, 0), (0, missing)))
        return scores.round(6) + 0.0, np.pad(values / (np.trace(self._covariance) or 1), (0, missing)).round(6)
