"""Which cortical depth drives a burst at each moment."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from ..._checks import check_integer, check_number, check_option
from ...signals._signals import Signals
from . import _inversion
from ._geometry import ORIENTATIONS
from ._model import SURFACES, LaminarModel, check_model, vertices_near
from ._sensors import in_modes, patch_fields, read_sensors, sensor_modes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DECISIVE = 3.0  # one model is then about 20 times as likely as the other
FEWEST_BURSTS = 10
HALF_BURST = 0.1  # seconds

_N_MODES = 4


class LaminarInference(BaseEstimator):
    """The evidence over time that a burst is superficial or deep (Bonaiuto et al. 2021).

    An empirical Bayesian beamformer localises the average burst. At each vertex found, a patch
    on the pial surface and one on the white surface are then fitted in a sliding window.

    Parameters
    ----------
    model : LaminarModel
        The person's surfaces and lead fields.
    sfreq : float, optional
        The sampling rate in Hz. Required for an array.
    centre : array of shape (3,) or int, optional
        Where to look: a point in metres and MRI coordinates, or a vertex. By default, everywhere.
    radius : float
        How far from ``centre`` to look, in metres. 0 takes the nearest vertex alone.
    threshold : float
        Vertices with this share of the peak's activity form the clusters.
    max_angle : float
        In radians. A cluster keeps the vertices whose link vectors lie this near to its peak's.
    window_length : float
        Seconds that the sliding Hann window spans.
    fwhm : float
        The patches' full width at half maximum, in metres.
    localiser : {"both", "pial", "white"}
        The surfaces that the beamformer searches. The paper's is ``"pial"``, which can place a
        deep source on a neighbouring column, and then call it superficial.
    noise_cov : mne.Covariance or array of shape (n_sensors, n_sensors), optional
        Whitens the data and the lead fields. Without it, noise is taken to be white.

    Attributes
    ----------
    delta_f_ : ndarray of shape (n_windows,)
        Pial minus white free energy, averaged within and then over the clusters.
    times_ : ndarray of shape (n_windows,)
        The centre of each window that fits in the epoch; 0 s is the epoch's middle.
    layer_ : ndarray of str, shape (n_windows,)
        ``"superficial"`` above 3, ``"deep"`` below -3, else ``"undecided"``.
    whole_burst_delta_f_ : float
        The same difference between beamformers on each whole surface, over the central 200 ms.
    activity_ : ndarray of shape (n_vertices,)
        The localiser's amplitude, as a share of its peak within ``radius``.
    clusters_ : tuple of ndarray
        The vertices of each cluster; the strongest cluster and vertex come first.
    average_ : ndarray of shape (n_sensors, n_times)
        The average burst, on the channels ``ch_names_`` and the axis ``burst_times_``.
    source_ : ndarray of shape (n_times,)
        The strongest patch's moment, in A m for data in tesla. Positive is out of the cortex.
    """

    def __init__(
        self,
        model: LaminarModel,
        sfreq: float | None = None,
        centre: Any = None,
        *,
        radius: float = 0.05,
        threshold: float = 0.8,
        max_angle: float = 0.1,
        window_length: float = 0.04,
        fwhm: float = 0.005,
        localiser: str = "both",
        noise_cov: Any = None,
    ) -> None:
        self.model = model
        self.sfreq = sfreq
        self.centre = centre
        self.radius = radius
        self.threshold = threshold
        self.max_angle = max_angle
        self.window_length = window_length
        self.fwhm = fwhm
        self.localiser = localiser
        self.noise_cov = noise_cov

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Localise the average of one person's bursts, and compare the surfaces over time.

        Parameters
        ----------
        X : array of shape (n_bursts, n_sensors, n_times) or mne.Epochs
            At least 10 aligned bursts, free of slow drift, with their peak in the middle.
        y : None
            Ignored.
        """
        signals = self._read(X)
        modes = sensor_modes(signals, self.noise_cov)
        return self._fit_average(signals.data.mean(axis=0), signals.sfreq, signals.labels, modes)

    def spatial_control(self, n_vertices: int = 100, *, random_state: Any = None) -> np.ndarray:
        """The same comparison at random vertices, where its mean should favour neither surface.

        Parameters
        ----------
        n_vertices : int
            How many vertices to draw.
        random_state : int, RandomState or None
            Seeds the draw.

        Returns
        -------
        ndarray of shape (n_vertices, n_windows)
        """
        check_is_fitted(self)
        count = check_integer("n_vertices", n_vertices, at_most=len(self.activity_))
        vertices = check_random_state(random_state).choice(len(self.activity_), count, False)
        fields = [
            patch_fields(self.model, surface, self.fwhm, self.ch_names_, self.modes_)
            for surface in SURFACES
        ]
        return _compare(fields, vertices, _scaled(self.modes_, self.average_), self.taper_)

    def temporal_control(
        self, X: Any, n_repeats: int = 10, *, random_state: Any = None
    ) -> np.ndarray:
        """The whole analysis again, with each burst's samples shuffled before they are averaged.

        The bursts' mean over time, which no shuffle would change, is removed first.

        Parameters
        ----------
        X : array of shape (n_bursts, n_sensors, n_times) or mne.Epochs
            The bursts.
        n_repeats : int
            How many times to shuffle.
        random_state : int, RandomState or None
            Seeds the shuffles.

        Returns
        -------
        ndarray of shape (n_repeats, n_windows)
        """
        n_repeats, rng = check_integer("n_repeats", n_repeats), check_random_state(random_state)
        signals = self._read(X)
        modes, control, rows = sensor_modes(signals, self.noise_cov), clone(self), []
        for _ in range(n_repeats):
            total = np.zeros(signals.data.shape[1:])
            for burst in signals.data:
                total += burst[:, rng.permutation(signals.n_times)]
            average = (total - total.mean(axis=1, keepdims=True)) / len(signals)
            control._fit_average(average, signals.sfreq, signals.labels, modes)
            rows.append(control.delta_f_)
        return np.array(rows)

    def compare_orientations(self, X: Any) -> pd.Series:
        """The localiser's free energy under each way to orient the sources.

        Parameters
        ----------
        X : array of shape (n_bursts, n_sensors, n_times) or mne.Epochs
            The bursts.

        Returns
        -------
        pandas.Series
            By the names of :meth:`LaminarModel.with_orientation`, less that of the link vectors.
        """
        signals = self._read(X)
        modes = sensor_modes(signals, self.noise_cov)
        root = _central_modes(_scaled(modes, signals.data.mean(axis=0)), signals.sfreq)
        evidence = {}
        for name in ORIENTATIONS:
            model = self.model.with_orientation(name)
            fields = (
                patch_fields(model, surface, self.fwhm, signals.labels, modes)
                for surface in self._searched()
            )
            source = np.sum([_inversion.beamformer_prior(one, root)[1] for one in fields], axis=0)
            evidence[name] = _inversion.invert(source, root, root.shape[1])[0]
        return pd.Series(evidence, name="free_energy") - evidence["link"]

    def plot(self, *, control: Any = None, ax: "Axes | None" = None) -> "Figure":
        """Draw the difference over time; see :func:`plot_laminar_evidence`."""
        from ._plots import plot_laminar_evidence

        return plot_laminar_evidence(self, control=control, ax=ax)

    def _read(self, X: Any) -> Signals:
        signals = read_sensors(X, check_model(self.model), sfreq=self.sfreq)
        if len(signals) < FEWEST_BURSTS:
            raise ValueError(
                f"X holds too few bursts ({len(signals)}). Pass at least {FEWEST_BURSTS} single "
                "bursts; resolving layers usually takes hundreds."
            )
        return signals

    def _searched(self) -> tuple[str, ...]:
        chosen = check_option("localiser", self.localiser, ("both", *SURFACES))
        return SURFACES if chosen == "both" else (chosen,)

    def _taper(self, sfreq: float, n_times: int) -> np.ndarray:
        length = check_number("window_length", self.window_length, above=0) * sfreq
        if not 4 - 1e-6 <= length <= n_times - 1 + 1e-6:
            raise ValueError(
                f"window_length={self.window_length:g} s spans {length:.3g} samples at {sfreq:g} "
                f"Hz, and must span at least 4 and fit in the bursts' {n_times}. Change it, or "
                "check sfreq."
            )
        return _inversion.hann_taper(length)

    def _fit_average(
        self, average: np.ndarray, sfreq: float, names: tuple[str, ...], modes: np.ndarray | None
    ) -> Self:
        model, taper = self.model, self._taper(sfreq, average.shape[1])
        searched = [SURFACES.index(surface) for surface in self._searched()]
        threshold = check_number("threshold", self.threshold, above=0, at_most=1)
        max_angle = check_number("max_angle", self.max_angle, at_least=0, at_most=np.pi)
        radius = check_number("radius", self.radius, at_least=0, at_most=1)
        allowed = np.ones(model.pial.n_vertices, bool)
        if self.centre is not None:
            allowed = vertices_near(model.pial, self.centre, radius)

        data = _scaled(modes, average)
        root = _central_modes(data, sfreq)
        fields = [patch_fields(model, surface, self.fwhm, names, modes) for surface in SURFACES]
        variances, sources = zip(
            *(_inversion.beamformer_prior(one, root) for one in fields), strict=True
        )
        evidence = [_inversion.invert(source, root, root.shape[1])[0] for source in sources]
        inverse = _inversion.invert(np.array(sources)[searched].sum(axis=0), root, root.shape[1])[1]
        amplitudes = np.zeros((2, len(allowed)))
        for i in searched:
            amplitudes[i] = variances[i] * np.linalg.norm(fields[i].T @ (inverse @ root), axis=1)
        activity = amplitudes.max(axis=0) / (amplitudes[:, allowed].max() or 1.0)
        clusters = _inversion.find_clusters(
            activity, allowed, model.pial.adjacency, model.link_vectors, threshold, max_angle
        )
        by_vertex = _compare(fields, np.concatenate(clusters), data, taper)
        by_cluster = np.split(by_vertex, np.cumsum([len(cluster) for cluster in clusters])[:-1])
        peak = clusters[0][0]
        field = fields[amplitudes[:, peak].argmax()][:, peak]

        self.delta_f_ = np.mean([rows.mean(axis=0) for rows in by_cluster], axis=0)
        self.times_ = centred_times(len(self.delta_f_), sfreq)
        self.layer_ = read_layer(self.delta_f_)
        self.whole_burst_delta_f_ = evidence[0] - evidence[1]
        self.activity_, self.clusters_ = activity, clusters
        self.average_, self.burst_times_ = average, centred_times(average.shape[1], sfreq)
        self.source_ = field @ in_modes(modes, average) / (field @ field or 1.0)
        self.sfreq_, self.ch_names_, self.n_features_in_ = sfreq, names, len(names)
        self.modes_, self.taper_ = modes, taper
        return self


def centred_times(n_times: int, sfreq: float) -> np.ndarray:
    """Seconds from the middle."""
    return (np.arange(n_times) - (n_times - 1) / 2) / sfreq


def read_layer(delta_f: np.ndarray) -> np.ndarray:
    """The layer that each difference decides for."""
    return np.select(
        [delta_f > DECISIVE, delta_f < -DECISIVE], ["superficial", "deep"], "undecided"
    )


def _scaled(modes: np.ndarray | None, average: np.ndarray) -> np.ndarray:
    data = in_modes(modes, average)
    return data / (np.abs(data).max() or 1.0)


def _central_modes(data: np.ndarray, sfreq: float) -> np.ndarray:
    central = data[:, np.abs(centred_times(data.shape[1], sfreq)) <= HALF_BURST + 1e-9]
    if not central.any():
        raise ValueError("The average of X is zero, so it has no source. Check the bursts.")
    return _inversion.temporal_modes(central, min(_N_MODES, len(data)))


def _compare(
    fields: list[np.ndarray], vertices: np.ndarray, data: np.ndarray, taper: np.ndarray
) -> np.ndarray:
    """Pial minus white free energy, shape (vertices, windows)."""
    both = np.hstack([one[:, vertices] for one in fields])
    pial, white = np.split(_inversion.sliding_free_energy(both, data, taper, _N_MODES), 2)
    return pial - white
