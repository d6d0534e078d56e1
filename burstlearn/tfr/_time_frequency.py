"""Time-frequency maps that are computed on demand."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ..signals._signals import Derived
from ._superlet import amplitude_maps
from ._superlet_plan import Superlets


@dataclass(frozen=True, eq=False, repr=False)
class TimeFrequency(Derived):
    """Superlet amplitude maps, computed only when asked for.

    Made by :class:`~burstlearn.SuperletTFR`. ``np.asarray(it)`` gives float32 amplitude in the
    input's unit, shape (n_epochs, n_channels, n_freqs, n_times). It refers to the input without
    copying it, so read it before changing that array.
    """

    _settings: Superlets
    _channels: tuple[int, ...]
    _n_jobs: int | None = None
    _stage = 1

    def __repr__(self) -> str:
        return "<TimeFrequency: {} epochs, {} channels, {} freqs, {} times>".format(*self.shape)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        traces = [epoch[channel] for epoch in self.signals.data for channel in self._channels]
        maps = amplitude_maps(traces, self._settings, self._n_jobs).reshape(self.shape)
        return maps.astype(dtype or maps.dtype, copy=False)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Numbers of epochs, picked channels, frequencies and times."""
        return len(self), len(self._channels), len(self._settings.freqs), self.signals.n_times

    @property
    def freqs(self) -> np.ndarray:
        """Frequencies in Hz."""
        return np.array(self._settings.freqs)

    @property
    def times(self) -> np.ndarray:
        """Seconds from the cue."""
        return self.signals.times

    def to_mne(self) -> "mne.time_frequency.EpochsTFRArray":
        """The maps as an MNE object. Its values are amplitude, not power."""
        picked = self.signals
        info = mne.create_info(
            [str(picked.labels[index]) for index in self._channels],
            picked.sfreq,
            [picked.ch_types[index] if picked.ch_types else "eeg" for index in self._channels],
        )
        return mne.time_frequency.EpochsTFRArray(
            info, np.asarray(self, dtype=float), self.times, self.freqs, method="superlet"
        )
