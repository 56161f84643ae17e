import numpy as np

from svweave.joint.tangles import untangled


def test_learned_states_that_change_places_in_most_samples_are_sorted_out(random):
    pairs = np.sort(random.integers(4, size=(30, 1, 2)), axis=2).repeat(60, axis=1)
    sure, learned = np.ones((30, 60)), np.array([2, 3])
    assert (untangled(pairs, sure, learned) == [0, 1]).all()
    pairs[:, 25:] = np.sort(np.array([0, 1, 3, 2])[pairs[:, 25:]], axis=2)
    assert untangled(pairs, sure, learned).tolist() == [[0, 1]] * 25 + [[1, 0]] * 35
