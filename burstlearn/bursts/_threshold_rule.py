"""What ``method="threshold"`` learns in ``fit``, and how it fills the burst table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..signals._signals import Signals
from ..tfr._superlet_plan import Superlets
from ..tfr._time_frequency import TimeFrequency
from ._envelopes import Envelope, MapEnvelope
from ._maps import learning_step
from ._spans import events_of, refuse_other_map
from ._table import Events
from ._threshold import MIN_TRIALS, find_runs, learn_threshold_factor, mean_in_runs

_TRIAL = 3.0  # seconds of a continuous recording that stand for a trial


@dataclass(frozen=True, eq=False)
class ThresholdRule:
    """A burst is a long enough run of the envelope above its channel's threshold."""

    envelope: Envelope
    superlets: Superlets | None
    thresholds: dict[int, float]  # by channel
    min_samples: int
    half_length: int

    def detect(self, signals: Signals, tfr: TimeFrequency | None, channel: int) -> Events:
        refuse_other_map(tfr, self.superlets)
        course = self.envelope.of(signals.data[:, channel])
        runs = find_runs(course.values, self.thresholds[channel], self.min_samples)
        power = course.values if self.envelope.is_power else course.values**2
        peaks = (runs.trace, runs.peak)
        return events_of(
            signals,
            channel,
            runs,
            self.half_length,
            peak_freq=course.freq[peaks],
            amplitude=course.amplitude[peaks],
            power=power[peaks],
            mean_power=mean_in_runs(power, runs),
        )


def learn_threshold(
    stretches: Sequence[np.ndarray],
    envelope: Envelope,
    percentile: float,
    n_sd: float | str | None,
    min_samples: int,
    sfreq: float,
) -> tuple[float, float]:
    """One channel's threshold, and how many SDs above the median it is. Infinite if it is flat."""
    step = 1
    if stretches and isinstance(envelope, MapEnvelope) and n_sd != "learn":
        step = learning_step(stretches, envelope.source)
    courses = [envelope.of(traces, step).values for traces in stretches]
    values = np.concatenate([np.empty(0), *courses], axis=None)
    if not values.any():
        return np.inf, np.inf
    median, sd = float(np.median(values)), float(values.std())
    if n_sd is None:
        threshold = float(np.percentile(values, percentile))
        return threshold, (threshold - median) / (sd or np.inf)
    if isinstance(n_sd, str):
        n_sd = learn_threshold_factor(_trials(courses, sfreq), min_samples=min_samples)
    return median + n_sd * sd, n_sd


def _trials(courses: list[np.ndarray], sfreq: float) -> np.ndarray:
    """The epochs, or else pieces of the recording."""
    if len(courses[0]) >= MIN_TRIALS:
        return courses[0]
    size = round(_TRIAL * sfreq)
    trials = np.concatenate(
        [course[:, : course.shape[1] // size * size].reshape(-1, size) for course in courses]
    )
    if len(trials) < MIN_TRIALS:
        raise ValueError(
            f"n_sd='learn' needs at least {MIN_TRIALS} epochs, or as many stretches of "
            f"{_TRIAL:g} s. Use more signal, or give n_sd as a number."
        )
    return trials
