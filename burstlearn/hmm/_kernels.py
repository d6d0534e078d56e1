"""Compiled loops of the hidden Markov model. The embedding exists one block at a time."""

import math

import numpy as np

from .._jit import jit

_BLOCK = 128  # rows whose products stay in the cache


@jit
def _fill_products(trace: np.ndarray, basis: np.ndarray, products: np.ndarray) -> None:
    """Lower triangles of the outer products of the first embedded rows, one per column."""
    n_components, width = basis.shape
    n_rows = products.shape[1]
    scores = np.zeros((n_components, n_rows))
    for lag in range(width):
        lagged = trace[lag:]
        for i in range(n_components):
            weight = basis[i, lag]
            for t in range(n_rows):
                scores[i, t] += weight * lagged[t]
    pair = 0
    for i in range(n_components):
        for j in range(i + 1):
            for t in range(n_rows):
                products[pair, t] = scores[i, t] * scores[j, t]
            pair += 1


@jit
def log_densities(
    trace: np.ndarray, basis: np.ndarray, weights: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """Per embedded row and state, a quadratic form (``weights`` on the triangle) plus an offset."""
    n_rows = len(trace) - basis.shape[1] + 1
    n_states, n_pairs = weights.shape
    result = np.empty((n_rows, n_states))
    for start in range(0, n_rows, _BLOCK):
        products = np.empty((n_pairs, min(_BLOCK, n_rows - start)))
        _fill_products(trace[start:], basis, products)
        forms = np.dot(products.T, weights.T)
        for t in range(products.shape[1]):
            for k in range(n_states):
                result[start + t, k] = forms[t, k] + offsets[k]
    return result


@jit
def weighted_scatter(trace: np.ndarray, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Per column of ``weights``, the lower triangle of the weighted sum of outer products."""
    n_rows, n_states = weights.shape
    n_pairs = len(basis) * (len(basis) + 1) // 2
    total = np.zeros((n_pairs, n_states))
    for start in range(0, n_rows, _BLOCK):
        products = np.empty((n_pairs, min(_BLOCK, n_rows - start)))
        _fill_products(trace[start:], basis, products)
        part = np.dot(products, weights[start : start + _BLOCK])
        for pair in range(n_pairs):
            for k in range(n_states):
                total[pair, k] += part[pair, k]
    return total


@jit
def forward_backward(
    table: np.ndarray, start: np.ndarray, transitions: np.ndarray, counts: np.ndarray
) -> float:
    """Turn log densities into state probabilities in place, and return the log evidence.

    Expected transitions are added to ``counts``. The backward pass smooths the filtered
    probabilities, so that no second table is needed. No transition may have probability 0.
    """
    n_rows, n_states = table.shape
    predicted = start.copy()
    log_evidence, product = 0.0, 1.0
    for t in range(n_rows):
        top = table[t, 0]
        for k in range(1, n_states):
            top = max(top, table[t, k])
        total = 0.0
        for k in range(n_states):
            table[t, k] = math.exp(max(table[t, k] - top, -500.0)) * predicted[k]
            total += table[t, k]
        log_evidence += top
        product *= total
        if product < 1e-100:  # one logarithm for many rows
            log_evidence += math.log(product)
            product = 1.0
        for k in range(n_states):
            table[t, k] /= total
        for j in range(n_states):
            reach = 0.0
            for i in range(n_states):
                reach += table[t, i] * transitions[i, j]
            predicted[j] = reach

    ratio = np.empty(n_states)
    for t in range(n_rows - 2, -1, -1):
        for j in range(n_states):
            reach = 0.0
            for i in range(n_states):
                reach += table[t, i] * transitions[i, j]
            ratio[j] = table[t + 1, j] / reach
        for i in range(n_states):
            total = 0.0
            for j in range(n_states):
                joint = table[t, i] * transitions[i, j] * ratio[j]
                counts[i, j] += joint
                total += joint
            table[t, i] = total
    return log_evidence + math.log(product)


@jit
def viterbi(table: np.ndarray, log_start: np.ndarray, log_transitions: np.ndarray) -> np.ndarray:
    """The most probable path, given log densities (rows, states) of at most 127 states."""
    n_rows, n_states = table.shape
    came_from = np.zeros((n_rows, n_states), np.int8)
    best, previous = np.empty(n_states), np.empty(n_states)
    for k in range(n_states):
        best[k] = log_start[k] + table[0, k]
    for t in range(1, n_rows):
        for k in range(n_states):
            previous[k] = best[k]
        for j in range(n_states):
            source, top = 0, previous[0] + log_transitions[0, j]
            for i in range(1, n_states):
                if previous[i] + log_transitions[i, j] > top:
                    source, top = i, previous[i] + log_transitions[i, j]
            came_from[t, j] = source
            best[j] = top + table[t, j]
    path = np.empty(n_rows, np.int8)
    path[-1] = np.argmax(best)
    for t in range(n_rows - 1, 0, -1):
        path[t - 1] = came_from[t, path[t]]
    return path
