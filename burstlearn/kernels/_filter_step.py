"""What the steps that apply a filter bank share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import check_flag, check_memory
from ..signals._filter_bank import FilterBank
from ..signals._signals import Signals
from ..signals._steps import ChainStep


class FilterStep(ChainStep):
    """Filters whole epochs by a bank that ``fit`` sets, then cuts out a window."""

    window: tuple[float, float] | None
    causal: bool
    stack: bool

    def _check_settings(self, signals: Signals) -> None:
        signals.samples(self.window)
        check_flag("causal", self.causal)
        check_flag("stack", self.stack)

    def _set_bank(self, filters: Sequence[np.ndarray], signals: Signals) -> None:
        self._bank = FilterBank.of(filters, self.causal, signals.type_scales())
        self.lookahead_ = self._bank.lookahead / signals.sfreq

    def transform(self, X: Any) -> np.ndarray:
        """Filter ``X``.

        Returns
        -------
        filtered : array, shape (n_epochs, n_channels, n_times, n_filters)
            With ``stack=True``, (n_epochs, n_filters * n_channels, n_times), filter by filter.
        """
        signals = self._read(X)
        window = signals.samples(self.window)
        n_times = window.stop - window.start
        check_memory(
            8.0 * len(signals) * len(self._bank) * signals.n_channels * n_times,
            f"The output of {type(self).__name__}",
            "Shorten window, resample, or use BurstDecoder or time_resolved_score, "
            "which keep only covariances.",
        )
        filtered = self._bank.apply(signals.data, window)
        if self.stack:
            return filtered.reshape(len(signals), -1, n_times)
        return filtered.transpose(0, 2, 3, 1)
