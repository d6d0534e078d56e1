"""The training traces, standardised per channel and, if asked, per person."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_memory
from ._preparation import Preparation
from ._recordings import Recording
from ._visits import ratio


def number_people(people: Any, n_epochs: int) -> np.ndarray:
    """Each epoch's person, counted from 0."""
    if people is None:
        return np.zeros(n_epochs, int)
    if np.shape(people) != (n_epochs,) or pd.isna(list(people)).any():
        raise ValueError(
            f"people must hold one label for each of the {n_epochs} epochs or recordings, and "
            f"none missing, but has the shape {np.shape(people)}."
        )
    return pd.factorize(np.asarray(people))[0]


def standardised_traces(
    recordings: Iterable[Recording],
    channels: Sequence[int],
    preparation: Preparation,
    people: np.ndarray,
) -> tuple[list[np.ndarray], np.ndarray]:
    """Every trace that is not flat, and each channel's standard deviation over all people."""
    energy, n_samples = np.zeros((2, people.max() + 1, len(channels)))
    found, first = [], 0
    for signals, spans, _ in recordings:
        size = len(signals) * len(channels) * signals.n_times * float(preparation.ratio)
        check_memory(8 * size, "The filtered signal", "Lower resample, or pick fewer channels.")
        owners = people[first : first + len(signals)]
        first += len(signals)
        for column, channel in enumerate(channels):
            for span in spans:
                traces = preparation.traces(signals.data[:, channel, span])
                for person, trace in zip(owners, traces, strict=True):
                    # Flat traces would claim a state of no variance.
                    if (square := trace @ trace) > 0:
                        energy[person, column] += square
                        n_samples[person, column] += len(trace)
                        found.append((trace, (person, column)))
    if not found:
        raise ValueError("X is flat in every channel, so it has no states. Check the input.")
    scales = np.sqrt(ratio(energy, n_samples))
    for trace, owner in found:
        trace /= scales[owner]
    return [trace for trace, _ in found], np.sqrt(ratio(energy.sum(0), n_samples.sum(0)))
