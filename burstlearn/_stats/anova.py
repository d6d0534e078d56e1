"""How far classes differ, against their noise."""

import numpy as np


def f_statistic(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """One-way F of each column of ``values`` (epochs, columns).

    Unlike scikit-learn's, it skips NaN, and gives 0 where F is undefined.
    """
    seen = ~np.isnan(values)
    count = seen.sum(axis=0)
    centred = np.where(seen, values - np.nansum(values, axis=0) / np.maximum(count, 1), 0.0)
    members = (codes == np.unique(codes)[:, None]).astype(float)
    counts = members @ seen
    between = np.sum((members @ centred) ** 2 / np.maximum(counts, 1), axis=0)
    total = np.sum(centred**2, axis=0)
    within = np.maximum(total - between, 1e-12 * total)
    n_classes = np.count_nonzero(counts, axis=0)
    divisor = within * (n_classes - 1)
    out = np.zeros(len(between))
    return np.divide(between * (count - n_classes), divisor, out=out, where=divisor > 0)
