"""Visits as rows of the burst table."""

from dataclasses import dataclass

import numpy as np

from ..bursts._table import Events
from ..bursts._waveforms import cut_waveforms
from ..signals._signals import Signals
from ..tfr._time_frequency import TimeFrequency
from ._model import Model
from ._visits import find_visits, lasts_over

_WAVEFORM_LENGTH = 0.26  # seconds, as BurstDetector's default


@dataclass(frozen=True, eq=False)
class VisitRule:
    """The detection rule under which a long enough visit to a chosen state is a burst."""

    model: Model
    scales: dict[int, float]  # by channel
    spans: list[slice]
    state_names: tuple[str, ...]
    states: tuple[int, ...]
    min_lifetime: float

    def detect(self, signals: Signals, tfr: TimeFrequency | None, channel: int) -> Events:
        """Find the bursts of one channel."""
        data = signals.data[:, channel]
        visits = find_visits(self.model.path(data, self.spans, self.scales[channel]))
        heights, freqs = (values.ravel() for values in self.model.ridge(data, self.spans))
        keep = np.isin(visits.state, self.states)
        keep &= lasts_over(visits, self.min_lifetime, signals.sfreq)
        keep &= heights[visits.start] > 0  # a flat trace is in some state, and has no bursts
        start, stop, state = (column[keep] for column in visits)
        peak = start + np.array(
            [heights[low:high].argmax() for low, high in zip(start, stop, strict=True)], int
        )
        epoch, centre = np.divmod(peak, signals.n_times)
        onset = signals.times[start % signals.n_times]
        columns = {
            "epoch": epoch,
            "peak_time": signals.times[centre],
            "peak_freq": freqs[peak],
            "amplitude": heights[peak],
            "onset": onset,
            "offset": onset + (stop - start) / signals.sfreq,
            "state": np.array(self.state_names)[state],
        }
        half = int(_WAVEFORM_LENGTH * signals.sfreq + 1e-9) // 2
        turns = 2 * np.pi * freqs[peak] / signals.sfreq
        return Events(columns, cut_waveforms(data.copy(), epoch, centre, turns, half)[0])
