"""Statistics of angles, on plain arrays."""

import numpy as np
from scipy import special

N_BINS = 72
BIN_CENTRES = (np.arange(N_BINS) + 0.5) * 2 * np.pi / N_BINS

_TIGHTEST = 0.996  # the resultant length of a component as narrow as a bin
_MAX_ITERATIONS = 200
_TOLERANCE = 1e-7  # of the log likelihood per observation


def wrap(angles: np.ndarray) -> np.ndarray:
    """Angles between -pi and pi."""
    return np.angle(np.exp(1j * angles))


def mean_histogram(groups: list[np.ndarray], n_bins: int = N_BINS) -> np.ndarray:
    """The share of angles in each bin from 0 to 2 pi, averaged over groups."""
    bins = [np.floor(angles * n_bins / (2 * np.pi)).astype(int) % n_bins for angles in groups]
    return np.mean([np.bincount(own, minlength=n_bins) / len(own) for own in bins], axis=0)


def component_densities(angles: np.ndarray, mixtures: np.ndarray) -> np.ndarray:
    """Weighted von Mises densities (..., n_components, n_angles).

    ``mixtures`` stacks means, concentrations and weights, shape (3, ..., n_components).
    """
    means, concentrations, weights = mixtures[..., None]
    cosine = np.cos(means) * np.cos(angles) + np.sin(means) * np.sin(angles)
    scale = weights / (2 * np.pi * special.i0e(concentrations))
    return scale * np.exp(concentrations * (cosine - 1))


def peak_densities(mixtures: np.ndarray) -> np.ndarray:
    """Each mixture's density at each of its means, shape (..., n_components)."""
    return component_densities(mixtures[0][..., None, :], mixtures).sum(axis=-2)


def fit_mixtures(histograms: np.ndarray, n_components: int) -> np.ndarray:
    """Means, concentrations and weights (3, n_histograms, n_components), the best of 3 starts.

    Expectation maximisation runs on many histograms at once, because the reliability and the
    significance of one mixture take thousands of fits.
    """
    blocks = np.array_split(histograms, -(-len(histograms) // 64))
    return np.concatenate([_fit_block(block, n_components) for block in blocks], axis=1)


def u2_statistic(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Watson's U2 for two samples, with ties, and its p-value for large samples (Watson 1962)."""
    samples = [np.sort(np.mod(angles, 2 * np.pi)) for angles in (first, second)]
    values, ties = np.unique(np.concatenate(samples), return_counts=True)
    below = [np.searchsorted(sample, values, side="right") / len(sample) for sample in samples]
    gap, total = below[0] - below[1], ties.sum()
    u2 = len(first) * len(second) / total**2 * (ties @ (gap - ties @ gap / total) ** 2)
    # Its limit is Kolmogorov's distribution, of pi times the root.
    return float(u2), float(special.kolmogorov(np.pi * np.sqrt(u2)))


def _fit_block(histograms: np.ndarray, n_components: int) -> np.ndarray:
    means = _starting_means(histograms, n_components)
    n_starts = len(means)
    means, shares = means.reshape(-1, n_components), np.tile(histograms, (n_starts, 1))
    mixtures = np.array(
        [means, *(np.full(means.shape, v) for v in (n_components, 1 / n_components))]
    )
    basis = np.c_[np.ones(N_BINS), np.cos(BIN_CENTRES), np.sin(BIN_CENTRES)]
    scores, active = np.full(len(shares), -np.inf), np.arange(len(shares))
    for _ in range(_MAX_ITERATIONS):
        parts = component_densities(BIN_CENTRES, mixtures[:, active]) + 1e-300
        density = parts.sum(axis=1)
        weights, x, y = np.moveaxis((parts * (shares[active] / density)[:, None]) @ basis, -1, 0)
        resultant = np.minimum(np.hypot(x, y) / weights, _TIGHTEST)
        mixtures[:, active] = np.arctan2(y, x), _concentration(resultant), weights
        score = np.sum(shares[active] * np.log(density), axis=1)
        improving = np.abs(score - scores[active]) > _TOLERANCE
        scores[active] = score
        if not len(active := active[improving]):
            break
    best = scores.reshape(n_starts, -1).argmax(axis=0)
    return mixtures.reshape(3, n_starts, -1, n_components)[:, best, np.arange(len(histograms))]


def _starting_means(histograms: np.ndarray, n_components: int) -> np.ndarray:
    """Two evenly spaced sets, and the quantiles: shape (3, n_histograms, n_components)."""
    levels = (np.arange(n_components) + 0.5) / n_components
    smooth = histograms @ np.exp(10 * np.cos(BIN_CENTRES - BIN_CENTRES[:, None]))
    between = BIN_CENTRES[smooth.argmax(axis=1), None] + 2 * np.pi * levels
    from_gap = (smooth.argmin(axis=1)[:, None] + np.arange(N_BINS)) % N_BINS
    cumulative = np.take_along_axis(histograms, from_gap, axis=1).cumsum(axis=1)
    steps = (cumulative[:, None] < levels[:, None]).sum(axis=2)
    quantiles = BIN_CENTRES[np.take_along_axis(from_gap, steps, axis=1)]
    return np.array([between - np.pi / n_components, between, quantiles])


def _concentration(resultant: np.ndarray) -> np.ndarray:
    """The von Mises concentration with this resultant length, by a guess and a Newton step."""
    guess = np.maximum(resultant * (2 - resultant**2) / (1 - resultant**2), 1e-6)
    length = special.i1e(guess) / special.i0e(guess)
    return np.maximum(guess - (length - resultant) / (1 - length**2 - length / guess), 0.0)
