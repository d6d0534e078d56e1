from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstlearn.source import label_bursts

from .shapes import scattered, square


def flood_fill(mask, faces):
    neighbours = [set(faces[(faces == vertex).any(axis=1)].ravel()) for vertex in range(len(mask))]
    labels, left = np.zeros(mask.shape, int), set(map(tuple, np.argwhere(mask)))
    while left:
        stack, number = [min(left)], labels.max() + 1
        while stack:
            if (cell := stack.pop()) in left:
                left.remove(cell)
                labels[cell], (vertex, freq, time) = number, cell
                stack += [(vertex, freq + i, time + j) for i, j in product((-1, 0, 1), repeat=2)]
                stack += [(other, freq, time) for other in neighbours[vertex]]
    return labels


@given(st.integers(0, 999), st.integers(1, 5), st.integers(1, 9), st.floats(0.03, 0.4))
def test_labels_equal_a_flood_fill(seed, n_freqs, n_times, share):
    mesh = scattered(25, seed=seed)
    mask = np.random.default_rng(seed).random((25, n_freqs, n_times)) < share
    expected = flood_fill(mask, mesh.faces)
    np.testing.assert_array_equal(label_bursts(mask, mesh), expected)
    np.testing.assert_array_equal(label_bursts(np.asfortranarray(mask), mesh), expected)


def test_neighbours_join_only_at_the_same_time_and_frequency():
    mask = np.zeros((9, 3, 3), bool)
    mask[0, 0, 0] = mask[1, 0, 1] = True
    assert label_bursts(mask, square(3)).max() == 2
    mask[1, 0, 0] = True
    assert label_bursts(mask, square(3)).max() == 1


def test_all_off_and_all_on():
    assert not label_bursts(np.zeros((9, 2, 4), bool), square(3)).any()
    assert (label_bursts(np.ones((9, 2, 4), int), square(3)) == 1).all()
    assert label_bursts(np.ones((9, 0, 4), bool), square(3)).shape == (9, 0, 4)


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        (np.ones((8, 2, 2), bool), "8 vertices, but the mesh has 9"),
        (np.ones((9, 2), bool), "shape"),
        (np.full((9, 2, 2), 0.5), "not booleans"),
    ],
)
def test_bad_masks(mask, message):
    with pytest.raises(ValueError, match=message):
        label_bursts(mask, square(3))
