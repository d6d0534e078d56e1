"""Burst detection as a pipeline step."""

from collections.abc import Sequence
from typing import Any, Self

from .._checks import check_band, check_flag, check_number, check_option
from .._parallel import count_workers
from ..signals._signals import Signals
from ..signals._steps import ChainStep, refuse_unoffered, resolve_picks
from ..tfr._time_frequency import TimeFrequency
from ._peel_rule import learn_peel_rule
from ._table import Bursts, Rule


class BurstDetector(ChainStep):
    """Find bursts and cut out their waveforms.

    ``"peel"`` (Szul et al. 2023) takes the highest peak off a superlet map as a Gaussian, again
    and again, until none is 2 SD above what is left. A peak in the band is a burst unless it
    overlaps a stronger one. Its waveform is centred on a trough, and cut from the trace less the
    channel's average over the training epochs.

    Parameters
    ----------
    method : "peel"
        The detection rule.
    band : (float, float)
        The frequencies, in Hz, at which a burst may peak.
    aperiodic : bool
        Whether to subtract each channel's 1/f floor, learned in ``fit``, before peeling.
    waveform_length : float
        Seconds of signal in a waveform.
    picks, sfreq, tmin, ch_names, cue
        As in :class:`~burstlearn.SuperletTFR`.
    n_jobs : int, optional
        Threads that detect bursts.

    Attributes
    ----------
    picks_ : list
        The channels on which bursts are detected: names, or indices without names.
    """

    _stage = 2

    def __init__(
        self,
        method: str = "peel",
        *,
        band: tuple[float, float] = (15, 30),
        aperiodic: bool = False,
        waveform_length: float = 0.26,
        picks: Any = None,
        sfreq: float | None = None,
        tmin: float | None = None,
        ch_names: Sequence[str] | None = None,
        cue: float = 0.0,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.band = band
        self.aperiodic = aperiodic
        self.waveform_length = waveform_length
        self.picks = picks
        self.sfreq = sfreq
        self.tmin = tmin
        self.ch_names = ch_names
        self.cue = cue
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn what the rule needs from epochs, or from the output of ``SuperletTFR``."""
        signals = self._read_training(X)
        check_option("method", self.method, ("peel",))
        count_workers(self.n_jobs)
        self._channels = resolve_picks(self.picks, X, signals, y)
        self.picks_ = [signals.labels[index] for index in self._channels]
        self._rule: Rule = learn_peel_rule(
            signals,
            _map_of(X),
            self._channels,
            check_band("band", self.band, signals.sfreq),
            check_flag("aperiodic", self.aperiodic),
            self._half_length(signals),
        )
        return self

    def transform(self, X: Any) -> Bursts:
        """The bursts of ``X``, which are detected when they are read."""
        signals = self._read(X)
        channels = refuse_unoffered("picks", self._channels, X, signals)
        n_jobs = X._n_jobs if self.n_jobs is None and _map_of(X) is not None else self.n_jobs
        return Bursts(signals, self._rule, channels, _map_of(X), n_jobs)

    def _half_length(self, signals: Signals) -> int:
        length = check_number("waveform_length", self.waveform_length, at_least=4 / signals.sfreq)
        half = int(length * signals.sfreq + 1e-9) // 2
        if 2 * half > signals.n_times:
            raise ValueError(
                f"waveform_length={length:g} s is longer than the epochs "
                f"({signals.n_times / signals.sfreq:g} s). Shorten it, or use longer epochs."
            )
        return half


def _map_of(X: Any) -> TimeFrequency | None:
    return X if isinstance(X, TimeFrequency) else None
