import math

import numpy as np
import pytest

from svweave.cohort.components import Components


@pytest.mark.parametrize("samples", [12, 600])
def test_streamed_components_equal_a_singular_value_decomposition(samples):
    random = np.random.default_rng(1)
    frequencies = np.repeat(random.uniform(0.2, 0.8, (700, 3)), samples // 3, axis=1)
    dosages = random.binomial(2, frequencies) / 2
    components = Components(samples)
    for row in dosages:
        components.add(row)
    dosages = dosages[(dosages.max(axis=1) > 0) & (dosages.min(axis=1) < 1)]
    means = dosages.mean(axis=1, keepdims=True)
    _, values, vectors = np.linalg.svd((dosages - means) / np.sqrt(means * (1 - means)), full_matrices=False)
    scores, shares = components.first(2)
    assert np.abs(scores) == pytest.approx(np.abs(vectors[:2].T * values[:2]) / math.sqrt(len(dosages)), abs=1e-5)
    assert shares == pytest.approx(values[:2] ** 2 / (values**2).sum(), abs=1e-5)
