import pickle

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.feature_selection import f_classif
from sklearn.preprocessing import robust_scale

from burstlearn import (
    BurstConvolution,
    BurstDetector,
    KernelSet,
    WaveformKernelSelector,
    fit_kernels,
)
from burstlearn._stats.anova import f_statistic
from burstlearn.kernels._criteria import BurstSample, rate_axes

from .._people import person, reading


def gabor(sfreq, freq=20):
    half = int(0.26 * sfreq) // 2
    times = np.arange(-half, half) / sfreq
    return (np.sin(2 * np.pi * freq * times) * np.exp(-0.5 * (times / 0.03) ** 2))[None]


def test_kernels_are_the_mean_waveforms_of_the_outer_bins():
    data = person()
    bursts = BurstDetector(picks=["C3", "C4"], **reading(data)).fit_transform(data.X)
    selector = WaveformKernelSelector().fit(bursts, data.y)
    assert selector.picks_ == ["C3", "C4"]
    assert len(set(selector.axes_) & set(range(2, 10))) == 3
    scores = PCA(9).fit_transform(robust_scale(bursts.waveforms * 1e6))
    expected = []
    for column in scores.T[selector.axes_ - 1]:
        edges = np.linspace(*np.percentile(column, [2, 98]), 8)
        expected += [
            bursts.waveforms[own].mean(0) for own in (column < edges[1], column >= edges[6])
        ]
    np.testing.assert_allclose(np.asarray(selector.kernels_), expected, atol=1e-15)


def test_each_criterion_finds_the_axis_that_is_planted_for_it():
    rng = np.random.default_rng(0)
    epoch, side, in_task = rng.integers(60, size=9000), *rng.integers(2, size=(2, 9000))
    label = epoch % 2
    sample = BurstSample(epoch, epoch, side, label, in_task == 1, in_task == 0, side)
    scores = rng.standard_normal((9000, 4))
    scores[:, 0] += in_task * (side == 0)  # one hemisphere, whatever the class
    scores[:, 1] += in_task * (side == label)  # mirrored
    scores[:, 2] += 3 * label  # in the baseline too
    close = {"atol": 0.25}
    np.testing.assert_allclose(rate_axes("modulation", sample, scores), [2, 0, 0, 0], **close)
    np.testing.assert_allclose(rate_axes("lateralisation", sample, scores), [0, 2, 0, 0], **close)
    assert list(np.argsort(-rate_axes("contrast", sample, scores))[:2]) == [2, 1]


@given(st.integers(0, 1000), st.integers(2, 4))
def test_f_is_scikit_learns_and_skips_nan(seed, n_classes):
    values, codes = np.random.default_rng(seed).standard_normal((20, 3)), np.arange(20) % n_classes
    expected = f_classif(values[1:], codes[1:])[0]
    values[0] = np.nan
    np.testing.assert_allclose(f_statistic(values, codes), expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"criterion": "best"}, "criterion='best'"),
        ({"n_axes": 9}, "n_axes=9"),
        ({"components": (2, 50)}, "more than waveforms"),
        ({"n_bins": 5000}, "Too few bursts"),
        ({"task": (0, 9)}, "task=\\(0, 9\\) leaves"),
        ({"criterion": "modulation", "tmin": 0}, "needs a baseline"),
        ({"criterion": "modulation", "ch_names": None}, "hemispheres names the channel 'C3'"),
        ({"random_state": "a"}, "random_state"),
    ],
)
def test_bad_settings(settings, message):
    data = person()
    with pytest.raises(ValueError, match=message):
        WaveformKernelSelector(**reading(data) | settings).fit(data.X, data.y)


def test_one_class_and_channels_that_were_left_out():
    data = person()
    with pytest.raises(ValueError, match="only one class"):
        WaveformKernelSelector(**reading(data)).fit(data.X, np.zeros(30))
    bursts = BurstDetector(picks="C3", **reading(data)).fit_transform(data.X)
    with pytest.raises(ValueError, match=r"\['C4'\], which an earlier step's picks left out"):
        WaveformKernelSelector(criterion="modulation").fit(bursts, data.y)


def test_a_kernel_set_is_an_immutable_value():
    taps = np.random.default_rng(0).standard_normal((6, 400))
    kernels = KernelSet(taps, 160)
    for twin in (clone(BurstConvolution(kernels)).kernels, pickle.loads(pickle.dumps(kernels))):
        assert (twin, hash(twin), repr(twin)) == (kernels, hash(kernels), repr(kernels))
        with pytest.raises(ValueError, match="read-only"):
            np.asarray(twin)[0, 0] = 1
    taps[3, 200] += 1e-9
    assert repr(KernelSet(taps, 160)) != repr(kernels)


@pytest.mark.parametrize(("old", "new"), [(200, 500), (500, 200), (100, 200)])
def test_resampling_keeps_the_shape(old, new):
    resampled = np.asarray(KernelSet(gabor(old), old).resample(new))
    np.testing.assert_allclose(resampled, gabor(new), atol=2e-3)


@given(st.integers(1, 40), st.booleans())
def test_convolution_is_numpys(n_taps, causal):
    rng = np.random.default_rng(n_taps)
    X, taps = rng.standard_normal((2, 3, 200)), rng.standard_normal((2, n_taps))
    step = BurstConvolution(
        KernelSet(taps, 100), window=(0, 1), causal=causal, sfreq=100, tmin=-0.5
    )
    found = step.fit_transform(X)
    expected = np.convolve(X[1, 2], taps[1], "full" if causal else "same")[50:150]
    np.testing.assert_allclose(found[1, 2, :, 1], expected, atol=1e-12)
    stacked = step.set_params(stack=True).fit_transform(X)
    np.testing.assert_array_equal(stacked[:, 3:], found[..., 1])


@pytest.mark.parametrize("causal", [False, True])
def test_the_look_ahead_is_as_stated(causal):
    X = np.random.default_rng(0).standard_normal((1, 1, 300))
    taps = KernelSet(np.ones((1, 21)), 100)
    step = BurstConvolution(taps, window=(0, 1), causal=causal, sfreq=100).fit(X)
    last = 99 + round(100 * step.lookahead_)
    for sample, matters in ((last, True), (last + 1, False)):
        changed = X + (np.arange(300) == sample)
        assert np.allclose(step.transform(changed), step.transform(X)) != matters


def test_channel_types_are_brought_to_one_scale():
    X = np.random.default_rng(0).standard_normal((5, 2, 300)) * [[1e-5], [1e-13]]
    epochs = mne.EpochsArray(X, mne.create_info(2, 100, ["eeg", "mag"]), verbose="error")
    spread = BurstConvolution(KernelSet(gabor(100), 100)).fit_transform(epochs).std(axis=(0, 2, 3))
    assert spread[0] == pytest.approx(spread[1], rel=0.3)


def test_group_kernels_of_one_whole_person_are_the_selectors():
    data = person()
    own = WaveformKernelSelector(**reading(data)).fit(data.X, data.y).kernels_
    assert fit_kernels([("a", data.X, data.y)], fraction=1, **reading(data)) == own


def test_group_kernels_take_any_rate_and_unit_and_follow_the_seed():
    def kernels(unit, seed):
        second = person(1, sfreq=200.0).to_epochs().pick(["C3", "C4"])
        second.apply_function(lambda x: x * unit)
        people = iter([("a", person().to_epochs(), person().y), ("b", second, person(1).y)])
        return fit_kernels(people, WaveformKernelSelector(2), fraction=0.3, random_state=seed)

    first = kernels(1, seed=0)
    assert (np.asarray(first).shape, first.sfreq) == ((4, 32), 128)
    np.testing.assert_allclose(np.asarray(kernels(1e6, seed=0)), np.asarray(first), atol=1e-12)
    assert kernels(1, seed=1) != first


def test_group_errors_name_the_person():
    data = person()
    with pytest.raises(ValueError, match="Person 'b': y has 3 labels"):
        fit_kernels([("a", data.X, data.y), ("b", data.X, data.y[:3])], **reading(data))
    with pytest.raises(ValueError, match="people is empty"):
        fit_kernels([])
