"""Visits: the unbroken runs of one state in a path, and their sums over windows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._jit import jit

NO_STATE = -1  # of samples that are annotated as bad
MEASURES = ("occupancy", "lifetime", "rate", "amplitude")


class Visits(NamedTuple):
    """The visits of a path (epochs, times). ``start`` and ``stop`` index the flattened path."""

    start: np.ndarray
    stop: np.ndarray
    state: np.ndarray


def find_visits(path: np.ndarray) -> Visits:
    """Every visit, in order. None spans two epochs."""
    begins = np.ones(path.shape, bool)
    begins[:, 1:] = path[:, 1:] != path[:, :-1]
    start = np.flatnonzero(begins)
    stop, state = np.append(start[1:], path.size), path.ravel()[start].astype(np.intp)
    return Visits(*(column[state != NO_STATE] for column in (start, stop, state)))


def lasts_over(visits: Visits, seconds: float, sfreq: float) -> np.ndarray:
    """Which visits are longer than ``seconds``, forgiving rounding error."""
    return visits.stop - visits.start > seconds * sfreq + 1e-6


@jit
def _top_quarter_means(values: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    means = np.empty(len(start))
    for visit in range(len(start)):
        ranked = np.sort(values[start[visit] : stop[visit]])
        first = min(3 * (len(ranked) - 1) // 4 + 1, len(ranked) - 1)
        means[visit] = ranked[first:].mean()
    return means


def visit_measures(
    path: np.ndarray,
    envelope: np.ndarray | None,
    windows: Sequence[slice],
    *,
    n_states: int,
    sfreq: float,
    min_lifetime: float,
    per_epoch: bool,
) -> dict[str, np.ndarray]:
    """The measures of one channel, each of shape (epochs or 1, states, windows)."""
    n_epochs, n_times = path.shape
    visits = find_visits(path)
    edges = np.array([(window.start, window.stop) for window in windows])
    low, high = ((n_times * np.arange(n_epochs)[:, None] + edge).ravel() for edge in edges.T)

    # One entry for each window of an epoch and each visit that overlaps it.
    first = np.searchsorted(visits.stop, low, side="right")
    n_overlaps = np.searchsorted(visits.start, high) - first
    cell = np.repeat(np.arange(len(low)), n_overlaps)
    visit = np.arange(len(cell)) + (first - (np.cumsum(n_overlaps) - n_overlaps))[cell]
    start, stop, state = (column[visit] for column in visits)
    low, high = low[cell], high[cell]

    def total(weights: np.ndarray) -> np.ndarray:
        sums = np.bincount(cell * n_states + state, weights, n_epochs * len(windows) * n_states)
        sums = sums.reshape(n_epochs, len(windows), n_states).swapaxes(1, 2)
        return sums if per_epoch else sums.sum(axis=0, keepdims=True)

    samples = total(np.minimum(stop, high) - np.maximum(start, low))
    observed = samples.sum(axis=1, keepdims=True)
    is_long = lasts_over(visits, min_lifetime, sfreq)[visit]
    # The visit under way at the first sample would inflate the rate of the first window.
    begins = (start >= low) & ((start % n_times > 0) | (high - low == n_times))
    measures = {
        "occupancy": ratio(samples, observed),
        "lifetime": ratio(total((stop - start) * is_long), total(is_long)) / sfreq,
        "rate": ratio(total(begins), observed) * sfreq,
    }
    if envelope is not None:
        amplitudes = _top_quarter_means(envelope.flatten(), visits.start, visits.stop)
        measures["amplitude"] = ratio(total(amplitudes[visit]), total(np.ones(len(visit))))
    return measures


def transition_counts(path: np.ndarray, windows: Sequence[slice], n_states: int) -> np.ndarray:
    """Changes of state of one channel, summed over epochs, shape (from, to, windows).

    A change falls on the first sample of the new state.
    """
    before, after = path[:, :-1], path[:, 1:]
    epoch, time = np.nonzero((before != after) & (before != NO_STATE) & (after != NO_STATE))
    pair = before[epoch, time].astype(np.intp) * n_states + after[epoch, time]
    n_times = path.shape[1]
    keys = np.sort(pair * n_times + time + 1)
    edges = np.array([(window.start, window.stop) for window in windows])
    reached = np.searchsorted(keys, np.arange(n_states**2)[:, None, None] * n_times + edges)
    return (reached[..., 1] - reached[..., 0]).reshape(n_states, n_states, len(windows))


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient, and 0 where the denominator is."""
    result = np.zeros(np.broadcast_shapes(numerator.shape, denominator.shape))
    return np.divide(numerator, denominator, out=result, where=denominator != 0)
