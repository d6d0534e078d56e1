import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from benchmarks.detectors import planted_bursts
from burstlearn import BurstDetector, BurstRateFeatures, SuperletTFR, WaveformKernelSelector
from burstlearn.bursts import rate_curves

from .. import _sklearn_checks
from .planted import METHODS, SFREQ, listed_bursts, trace_with

BURSTS = listed_bursts(
    [
        (0, 0.1, 0.2, 0.3, 2, 20),
        (0, 0.2, 0.4, 0.6, 4, 24),  # overlaps the first, and outlasts the window
        (1, -0.2, -0.1, 0.1, 6, 28),  # peaks before the window
    ],
    n_epochs=3,
)
X = planted_bursts(12, 3, 3.0)[0]


def test_features_follow_their_definitions():
    step = BurstRateFeatures([(0, 0.5), (-1, 0)]).set_output(transform="pandas")
    table = step.fit_transform(BURSTS)
    names = ["rate", "time_in_bursts", "amplitude", "duration", "frequency", "last_timing"]
    assert list(table) == [f"C3_{at}s_{name}" for at in ("0to0.5", "-1to0") for name in names]
    expected = [[4, 0.8, 0.75, 0.3, 22, 0.1], [0, 0.2, 0, 0, 24, -0.5], [0, 0, 0, 0, 24, -0.5]]
    np.testing.assert_allclose(table.iloc[:, :6], expected)
    np.testing.assert_allclose(table.iloc[1, 6:], [1, 0.2, 1.5, 0.3, 28, 0.1])
    assert table.equals(step.transform(BURSTS))


def test_no_burst_at_all_gives_finite_values():
    features = BurstRateFeatures().fit_transform(listed_bursts([], 2))
    np.testing.assert_array_equal(features, [[0, 0, 0, 0, 0, -1]] * 2)


@pytest.mark.parametrize("method", METHODS)
def test_features_ignore_the_unit_and_other_epochs(method):
    def chain():
        return make_pipeline(BurstDetector(method, sfreq=SFREQ), BurstRateFeatures(None, "rate", 3))

    features = (
        chain().set_params(burstratefeatures__features=("rate", "amplitude")).fit_transform(X)
    )
    small = chain().set_params(burstratefeatures__features=("rate", "amplitude")).fit(X * 1e-13)
    np.testing.assert_allclose(small.transform(X[3:5] * 1e-13), features[3:5], rtol=1e-5)
    by_axis = features[:, 2:].reshape(len(X), 3, 3).sum(axis=2)
    assert (by_axis <= features[:, :1] + 1e-9).all() and by_axis.mean() > 0.8 * features[
        :, 0
    ].mean()
    assert small[-1].get_feature_names_out()[-1] == "ch0_0to3s_rate_axis3_bin3"


def test_shape_bins_see_what_the_rate_cannot():
    y = np.arange(30) % 2
    X = [trace_with([0.7, 1.7], 2.4, freq=(19, 26)[label], seed=n) for n, label in enumerate(y)]

    def accuracy(features):
        detector = BurstDetector("maxima", n_medians=30, sfreq=SFREQ)
        classifier = LinearDiscriminantAnalysis("lsqr", shrinkage=0.5)
        pipeline = make_pipeline(detector, features, classifier)
        return cross_val_score(pipeline, np.array(X)[:, None], y, cv=3).mean()

    assert accuracy(BurstRateFeatures(features=(), n_waveform_bins=3)) > 0.9


def test_missing_steps_are_supplied():
    explicit = make_pipeline(BurstDetector(sfreq=SFREQ), BurstRateFeatures()).fit_transform(X)
    np.testing.assert_array_equal(BurstRateFeatures(sfreq=SFREQ).fit(X).transform(X), explicit)
    mapped = make_pipeline(SuperletTFR(sfreq=SFREQ), BurstRateFeatures()).fit(X).transform(X)
    np.testing.assert_array_equal(mapped, explicit)


def test_wrong_orders_are_refused():
    kernels = WaveformKernelSelector(sfreq=SFREQ).fit_transform(X, np.arange(12) % 2)
    with pytest.raises(ValueError, match="order that works"):
        BurstRateFeatures().fit(kernels)
    with pytest.raises(ValueError, match="same steps"):
        BurstRateFeatures().fit(BURSTS).transform(BURSTS.signals.data)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"windows": (0, 2)}, "leaves the epoch"),
        ({"windows": []}, "not a pair"),
        ({"windows": [(0, 1), (0, 1)]}, "twice"),
        ({"features": "count"}, "Choose from"),
        ({"features": ()}, "one or more"),
        ({"n_waveform_bins": 1}, "at least 2"),
        ({"n_waveform_bins": 5}, "Too few bursts"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        BurstRateFeatures(**settings).fit(BURSTS)


def test_sklearn_checks():
    step = BurstRateFeatures(sfreq=_sklearn_checks.SFREQ, picks=0)
    _sklearn_checks.run_checks(step, n_checks=45, n_times=60)


def test_a_rate_curve_is_a_gaussian_per_burst():
    curves = rate_curves(BURSTS, ["a", "b", "b"], smoothing=0.04)
    b = curves[curves["label"] == "b"]
    np.testing.assert_allclose(b["rate"], stats.norm.pdf(b["time"], -0.1, 0.04) / 2, atol=0.01)
    np.testing.assert_allclose(b["sem"], b["rate"])
    assert set(b["n"]) == {2}
    with pytest.raises(ValueError, match="for 3 epochs"):
        rate_curves(BURSTS, [0, 1])


@given(st.floats(0.005, 1.0))
def test_steady_bursting_gives_flat_curves_to_the_edges(smoothing):
    times = np.arange(-100, 100) / 100
    bursts = listed_bursts([(0, at, at, at + 0.01, 1, 20) for at in times], 2)
    np.testing.assert_allclose(rate_curves(bursts, smoothing=smoothing)["rate"], 50)
    curves = rate_curves(bursts, smoothing=smoothing, measure="probability")
    np.testing.assert_allclose(curves["probability"], 0.5)
