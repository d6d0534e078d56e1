"""Connected clusters over vertices, frequencies and times."""

import numpy as np

from ..._jit import jit


def label_cells(
    mask: np.ndarray, indptr: np.ndarray, neighbours: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Labels from 1 in the order of each cluster's first cell, and the flat indices that are on.

    ``indptr`` and ``neighbours`` are the mesh's adjacency in compressed rows.
    """
    cells = np.flatnonzero(mask)
    labels = np.zeros(mask.size, np.int32)
    parents = np.empty(len(cells) + 1, np.int32)
    _label(mask.ravel(), cells, mask.shape[1], mask.shape[2], indptr, neighbours, labels, parents)
    return labels.reshape(mask.shape), cells


@jit
def _root(parents: np.ndarray, run: int) -> int:
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run


@jit
def _join(parents: np.ndarray, run: int, other: int) -> None:
    first, second = _root(parents, run), _root(parents, other)
    parents[max(first, second)] = min(first, second)


@jit
def _label(
    mask: np.ndarray,
    cells: np.ndarray,
    n_freqs: int,
    n_times: int,
    indptr: np.ndarray,
    neighbours: np.ndarray,
    labels: np.ndarray,
    parents: np.ndarray,
) -> None:
    # The unit is a run of cells along time, which is joined to the earlier runs that it touches.
    n_runs = position = 0
    while position < len(cells):
        start = cells[position]
        row = start // n_times
        row_start, row_stop = row * n_times, (row + 1) * n_times
        n_runs += 1
        parents[n_runs] = n_runs
        stop = start
        while position < len(cells) and cells[position] == stop and stop < row_stop:
            labels[stop] = n_runs
            position += 1
            stop += 1
        if row % n_freqs:
            low, high = max(start - 1, row_start), min(stop + 1, row_stop)
            for cell in range(low - n_times, high - n_times):
                if mask[cell] and (cell == low - n_times or not mask[cell - 1]):
                    _join(parents, n_runs, labels[cell])
        vertex = row // n_freqs
        for edge in range(indptr[vertex], indptr[vertex + 1]):
            shift = (neighbours[edge] - vertex) * n_freqs * n_times
            if shift < 0:
                for cell in range(start + shift, stop + shift):
                    if mask[cell] and (cell == start + shift or not mask[cell - 1]):
                        _join(parents, n_runs, labels[cell])

    # A parent precedes its children, so one pass turns parents into final labels.
    n_clusters = 0
    for run in range(1, n_runs + 1):
        if parents[run] == run:
            n_clusters += 1
            parents[run] = n_clusters
        else:
            parents[run] = parents[parents[run]]
    for cell in cells:
        labels[cell] = parents[labels[cell]]
