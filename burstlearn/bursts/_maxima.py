"""Local maxima of a map and their widths (Shin et al. 2017, eLife 6:e29086)."""

import numpy as np

from .._jit import jit

_HALF_POWER = 0.5**0.5  # as a share of the amplitude


@jit
def _is_summit(cells: np.ndarray, row: int, time: int) -> bool:
    """Whether no neighbour is higher. Of equal neighbours, the first counts."""
    height = cells[row, time]
    for near in range(max(row - 1, 0), min(row + 2, cells.shape[0])):
        for at in range(max(time - 1, 0), min(time + 2, cells.shape[1])):
            earlier = near < row or (near == row and at < time)
            if cells[near, at] > height or (earlier and cells[near, at] == height):
                return False
    return True


@jit
def _above_half(line: np.ndarray, at: int) -> tuple[int, int]:
    """The cells ``[start, stop)`` around a peak that have at least half its power."""
    level, start, stop = _HALF_POWER * line[at], at, at + 1
    while start > 0 and line[start - 1] >= level:
        start -= 1
    while stop < len(line) and line[stop] >= level:
        stop += 1
    return start, stop


@jit
def find_maxima(maps: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The 3 x 3 maxima of maps (traces, rows, times) above ``limits`` (traces, rows).

    Returns five rows: the trace, start and stop at half power, the peak's sample, and its row.
    """
    found = []
    for trace in range(maps.shape[0]):
        cells = maps[trace]
        for row in range(maps.shape[1]):
            line, limit = cells[row], limits[trace, row]
            for time in range(len(line)):
                if line[time] > limit and _is_summit(cells, row, time):
                    start, stop = _above_half(line, time)
                    found.append((trace, start, stop, time, row))
    table = np.empty((5, len(found)), np.int64)
    for index, entry in enumerate(found):
        for column in range(5):
            table[column, index] = entry[column]
    return table


@jit
def frequency_spans(spectra: np.ndarray, rows: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """The width in Hz between the first rows below half power on each side of a peak.

    A side that never falls so low counts as wide as the other.
    """
    spans = np.empty(len(rows))
    for index, row in enumerate(rows):
        start, stop = _above_half(spectra[index], row)
        below = freqs[row] - freqs[max(start - 1, 0)]
        above = freqs[min(stop, len(freqs) - 1)] - freqs[row]
        if (start == 0) == (stop == len(freqs)):
            spans[index] = below + above
        else:
            spans[index] = 2 * (above if start == 0 else below)
    return spans
