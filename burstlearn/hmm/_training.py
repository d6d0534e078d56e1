"""Raising the free energy: several starts, then full-batch or stochastic updates."""

import math
from typing import NamedTuple

import numpy as np

from ._inference import (
    Counts,
    Decoder,
    Traces,
    count_rows,
    divergence,
    scatter_of,
    vague_prior,
    whitening_basis,
)

_PIECE_ROWS = 512  # long traces are sampled in pieces of at most this
_START_ROWS = 50_000  # each start learns from this much of the data
_FINAL_ROWS = 250_000  # and the best three compete on this much
_SEED_CANDIDATES = 100
_CHECK_EVERY = 10  # stochastic steps between two looks at the progress


class Fit(NamedTuple):
    """Where an optimisation ended."""

    posterior: Counts
    free_energy: list[float]
    converged: bool


def cut(traces: Traces, width: int, most_rows: int = _PIECE_ROWS) -> list[np.ndarray]:
    """Views of similar length that hold every embedded row once."""
    pieces = []
    for trace in traces:
        n_rows = len(trace) - width + 1
        step = math.ceil(n_rows / math.ceil(n_rows / most_rows))
        pieces += [trace[row : row + step + width - 1] for row in range(0, n_rows, step)]
    return pieces


def train(
    traces: Traces,
    *,
    width: int,
    n_states: int,
    n_components: int,
    n_init: int,
    max_iter: int,
    tol: float,
    batch_size: int | None,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Fit]:
    """The basis of the embedding and the fitted model, its states in no particular order."""
    n_rows = count_rows(traces, width)
    pieces = cut(traces, width)

    def sample(wanted_rows: int) -> Traces:
        if wanted_rows >= n_rows:
            return traces
        size = math.ceil(len(pieces) * wanted_rows / n_rows)
        return [pieces[index] for index in rng.choice(len(pieces), size, replace=False)]

    basis = whitening_basis(cut(sample(4 * _FINAL_ROWS), width), width, n_components)
    prior = vague_prior(n_states, n_components)
    subset = sample(_FINAL_ROWS)
    starts = []
    for _ in range(n_init):
        own = sample(_START_ROWS)
        starts.append(full_batch(own, basis, prior, _seed(own, basis, prior, rng), 30, 1e-4))
    # Real recordings have optima of nearly equal height, which a short run cannot rank.
    starts.sort(key=lambda start: -Decoder(start.posterior, basis).expect(subset)[1])
    finalists = [
        full_batch(subset, basis, prior, start.posterior, 100, 1e-5) for start in starts[:3]
    ]
    posterior = max(finalists, key=lambda finalist: finalist.free_energy[-1]).posterior
    if batch_size is None or batch_size >= n_rows:
        return basis, full_batch(traces, basis, prior, posterior, max_iter, tol)

    gain = n_rows / count_rows(subset, width)
    posterior = earlier = prior + Decoder(posterior, basis).expect(subset)[0] * gain
    history = []
    for step in range(1, max_iter + 1):
        batch = sample(batch_size)
        batch_rows = count_rows(batch, width)
        statistics, evidence = Decoder(posterior, basis).expect(batch)
        history.append(evidence * n_rows / batch_rows - divergence(posterior, prior))
        if step % _CHECK_EVERY == 0:
            # Both models meet the same fresh batch, so the luck of the draw cancels.
            progress = evidence - Decoder(earlier, basis).expect(batch)[1]
            if progress < tol * batch_rows * _CHECK_EVERY:
                return basis, Fit(posterior, history, True)
            earlier = posterior
        rate = (1 + step / _CHECK_EVERY) ** -0.7
        posterior = posterior * (1 - rate) + (prior + statistics * (n_rows / batch_rows)) * rate
    return basis, Fit(posterior, history, False)


def full_batch(
    traces: Traces, basis: np.ndarray, prior: Counts, posterior: Counts, max_iter: int, tol: float
) -> Fit:
    """Update until the free energy (the bound on the log evidence) gains under ``tol`` a row."""
    least_gain = tol * count_rows(traces, basis.shape[1])
    history: list[float] = []
    for _ in range(max_iter):
        statistics, evidence = Decoder(posterior, basis).expect(traces)
        history.append(evidence - divergence(posterior, prior))
        posterior = prior + statistics
        if len(history) > 1 and history[-1] - history[-2] < least_gain:
            return Fit(posterior, history, True)
    return Fit(posterior, history, False)


def _seed(traces: Traces, basis: np.ndarray, prior: Counts, rng: np.random.Generator) -> Counts:
    """States that each resemble a short stretch of the data, and that last."""
    n_states, width = len(prior.start), basis.shape[1]
    stretches = []
    for index in rng.integers(len(traces), size=max(_SEED_CANDIDATES, n_states)):
        first = rng.integers(max(len(traces[index]) - 3 * width, 0) + 1)
        stretches.append(traces[index][first : first + 3 * width])
    # Bursts are rare, so strong stretches get a better chance.
    chance = np.array([stretch.std() for stretch in stretches]) + 1e-6
    chosen = rng.choice(len(stretches), n_states, replace=False, p=chance / chance.sum())
    return prior + Counts(
        np.zeros(n_states),
        4.0 * width * np.eye(n_states),
        np.array([len(stretches[index]) - width + 1.0 for index in chosen]),
        np.array([scatter_of(stretches[index], basis) for index in chosen]),
    )
