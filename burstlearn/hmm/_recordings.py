"""Continuous recordings as input, beside the epochs that every estimator takes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import mne
import numpy as np

from ..signals._input import as_signals, good_channels, is_epochs, real_array
from ..signals._signals import Derived, Signals
from ._preparation import Preparation


class Recording(NamedTuple):
    """A set of epochs, or a continuous recording as one epoch."""

    signals: Signals
    spans: list[slice]  # the stretches of each epoch that are not annotated as bad


def is_recording_list(X: Any) -> bool:
    """Whether X lists Raws, or arrays that differ in length (equal ones are epochs)."""
    if not isinstance(X, list | tuple):
        return False
    if any(isinstance(item, mne.io.BaseRaw) for item in X):
        return True
    return all(isinstance(item, np.ndarray) for item in X) and len({x.shape[-1:] for x in X}) > 1


def is_continuous(X: Any) -> bool:
    """Whether X is a Raw or a list of recordings."""
    return isinstance(X, mne.io.BaseRaw) or is_recording_list(X)


def brings_own_axes(X: Any) -> bool:
    """Whether X carries its sampling rate, times and channel names."""
    first = X[0] if is_recording_list(X) else X
    return is_epochs(X) or isinstance(first, mne.io.BaseRaw | Derived | Signals)


def opened(X: Any, **settings: Any) -> Iterator[tuple[Any, list[slice] | None]]:
    """What to hand to the door, one recording at a time, and the good spans of a Raw."""
    if not is_continuous(X):
        yield X, None
        return
    for index, item in enumerate(X if is_recording_list(X) else [X]):
        if isinstance(item, mne.io.BaseRaw):
            yield _from_raw(item, **settings)
            continue
        array = real_array(item)
        if array.ndim != 2:
            raise ValueError(
                f"X[{index}] has the shape {array.shape}, and a recording in a list needs "
                "(n_channels, n_times). Pass x[None] for one channel, or an mne Raw."
            )
        yield as_signals(array[None], **settings), None


def long_enough(signals: Signals, spans: list[slice] | None, preparation: Preparation) -> Recording:
    """Leave out the spans that are too short to embed, unless that is all of them."""
    spans = [slice(0, signals.n_times)] if spans is None else spans
    n_samples = preparation.min_samples
    if kept := [span for span in spans if span.stop - span.start >= n_samples]:
        return Recording(signals, kept)
    longest = max((span.stop - span.start for span in spans), default=0)
    bad = " between bad annotations" * (longest < signals.n_times)
    raise ValueError(
        f"X has epochs or recordings of {longest} samples{bad}, shorter than the lags, which "
        f"need {n_samples} ({n_samples / signals.sfreq:.3g} s). Use longer ones, or lower n_lags."
    )


def _from_raw(raw: Any, cue: Any, **_: Any) -> tuple[Signals, list[slice]]:
    good = good_channels(raw.info)
    usable = _usable_samples(raw)
    data = raw.get_data(good, verbose="error")
    data[:, ~usable] = 0  # bad stretches may hold NaN; get_data made a copy
    names = [raw.ch_names[index] for index in good]
    signals = as_signals(data[None], sfreq=raw.info["sfreq"], ch_names=names, cue=cue)
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    spans = [slice(int(start), int(stop)) for start, stop in edges]
    return replace(signals, ch_types=tuple(raw.get_channel_types(good))), spans


def _usable_samples(raw: Any) -> np.ndarray:
    usable = np.ones(raw.n_times, bool)
    for note in raw.annotations:
        if note["description"].lower().startswith(("bad", "edge")):
            start = round((note["onset"] - raw.first_time) * raw.info["sfreq"])
            # A join of two runs has no duration, and still must separate them.
            stop = start + max(round(note["duration"] * raw.info["sfreq"]), 1)
            usable[max(start, 0) : max(stop, 0)] = False
    return usable
