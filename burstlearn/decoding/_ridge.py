"""A ridge classifier that needs no tuning, from 4 trials to thousands."""

import numpy as np
from scipy import optimize, special

# For features whose squares sum to about 1 per trial.
_PENALTIES = 10.0 ** np.arange(-2, 2.1, 0.5)
_LIKELY_PENALTY = 0.1  # the centre of a log-normal prior, one decade wide


def class_targets(codes: np.ndarray, n_classes: int) -> np.ndarray:
    """A column per class, summing to 0 in each row: 1 and -1 for two classes."""
    return 2 * (np.eye(n_classes)[codes] - 1 / n_classes)


def natural_gain(n_classes: int) -> float:
    """Turns an unbiased estimate of weak targets into logits."""
    return n_classes / 2


def fit_ridge(features: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights (features, classes), and each trial's prediction when it is left out.

    Choosing one penalty from a few dozen trials is noisy, so the penalties are averaged, each
    weighted by its prior and its leave-one-out likelihood.
    """
    wide = features.shape[1] >= len(features)
    values, vectors = np.linalg.eigh(features @ features.T if wide else features.T @ features)
    kept = values > 1e-10 * values[-1]
    values, vectors = values[kept], vectors[:, kept]
    left = vectors if wide else features @ vectors / np.sqrt(values)

    projected, fitted_share = left.T @ targets, values / (values + _PENALTIES[:, None])
    residuals = targets - left @ (fitted_share[:, :, None] * projected)
    left_out = residuals / (1 - fitted_share @ left.T**2)[:, :, None]
    error = np.sum(left_out**2, axis=(1, 2))
    n_values = len(targets) * (targets.shape[1] - 1)
    belief = special.softmax(
        -n_values / 2 * np.log(error) - np.log10(_PENALTIES / _LIKELY_PENALTY) ** 2 / 2
    )
    weights = features.T @ (left @ ((belief @ fitted_share / values)[:, None] * projected))
    return weights, targets - np.tensordot(belief, left_out, 1)


def calibrate(scores: np.ndarray, codes: np.ndarray) -> float:
    """The positive gain that makes held-out scores into logits, under a log-normal prior."""
    centre = np.log(natural_gain(scores.shape[1]))

    def cost(log_gain: float) -> float:
        log_proba = special.log_softmax(np.exp(log_gain) * scores, axis=1)
        return (log_gain - centre) ** 2 / 2 - log_proba[np.arange(len(codes)), codes].sum()

    return float(np.exp(optimize.minimize_scalar(cost, bounds=(centre - 4, centre + 4)).x))
