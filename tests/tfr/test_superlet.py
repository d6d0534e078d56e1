import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks._plain import plain_superlet
from burstlearn import SuperletTFR
from burstlearn.tfr import superlet
from burstlearn.tfr._aperiodic import aperiodic_floor, fit_power_law
from burstlearn.tfr._superlet import Transform
from burstlearn.tfr._superlet_plan import Superlets

NOISE = np.random.default_rng(0).standard_normal((3, 2, 400))


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


def test_agrees_with_the_inventors_program(shared):
    reference = np.load(shared / "reference" / "superlet_S001R04.npz")
    tfr = SuperletTFR(sfreq=160, tmin=-1).fit_transform(reference["X"])
    np.testing.assert_array_equal(tfr.freqs, reference["freqs"])
    assert error(np.asarray(tfr), reference["amplitude"]) < 0.01


@pytest.mark.parametrize(
    ("sfreq", "n_times", "freqs", "cycles", "orders"),
    [
        (250, 700, np.linspace(1, 43, 12), 4, (1, 40)),
        (1000, 1500, np.geomspace(5, 200, 9), 3, (1.5, 12.25)),
        (128, 301, np.array([10, 30, 55, 63.0]), 1, (1, 3)),
        (512, 999, np.array([20.0]), 7, (1, 1)),
        (600, 600, np.arange(13.0, 31, 3), 4, (8, 8)),
        (100, 5, np.array([10.0, 20]), 4, (2, 5)),
        (500, 30_001, np.array([20.0, 30, 40]), 4, (10, 20)),  # several blocks
    ],
)
def test_agrees_with_the_definition(sfreq, n_times, freqs, cycles, orders):
    trace = np.random.default_rng(1).standard_normal(n_times)
    found = superlet(trace, sfreq, freqs, base_cycles=cycles, orders=orders)
    assert error(found, plain_superlet(trace, sfreq, freqs, cycles, orders)) < 0.01
    uncut = plain_superlet(trace, sfreq, freqs, cycles, orders, cut=6)
    assert max(map(error, found, uncut)) < 0.006


@given(st.floats(3, 43), st.sampled_from([1e-15, 1e-6, 1.0, 1e9]))
def test_a_long_sine_reads_its_amplitude_in_any_unit(freq, amplitude):
    trace = amplitude * np.sin(2 * np.pi * freq * np.arange(1600) / 200)
    middle = superlet(trace, 200, [2, freq, 44], orders=(1, 30))[1, 800]
    assert middle / amplitude == pytest.approx(1, rel=2e-3)


def test_some_rows_are_those_of_the_whole_map():
    transform = Transform(Superlets.checked(160.0, None, 4, (1, 40)), [5, 30, 31, 84], 400)
    rows = np.empty(transform.shape, np.float32)
    transform(NOISE[0, 0], rows)
    np.testing.assert_allclose(rows, superlet(NOISE[0, 0], 160)[[5, 30, 31, 84]], rtol=1e-5)


def test_maps_depend_on_their_own_trace_alone():
    whole = np.asarray(SuperletTFR(sfreq=160).fit_transform(NOISE))
    np.testing.assert_array_equal(superlet(np.asfortranarray(NOISE), 160, n_jobs=2), whole)
    picked = SuperletTFR(sfreq=160, picks=[1]).fit_transform(NOISE[2:])
    np.testing.assert_array_equal(np.asarray(picked), whole[2:, 1:])


def test_an_offset_does_not_swamp_the_map_and_a_flat_trace_has_none():
    centred = NOISE[0, 0] - NOISE[0, 0].mean()
    assert error(superlet(centred + 1e4, 160), superlet(centred, 160)) < 1e-4
    assert not superlet(np.full(100, 3.0), 160).any()


def test_converts_to_mne():
    tfr = SuperletTFR(sfreq=160, tmin=1, cue=2, ch_names=["a", "b"], picks="b").fit_transform(NOISE)
    converted = tfr.to_mne()
    assert (converted.ch_names, converted.times[0]) == (["b"], -1)
    np.testing.assert_array_equal(converted.get_data(), np.asarray(tfr))


def test_a_map_beyond_memory_is_refused_with_its_size():
    tfr = SuperletTFR(np.linspace(1, 43, 10**6), sfreq=160).fit_transform(
        np.tile(NOISE, (999, 1, 1))
    )
    with pytest.raises(MemoryError, match=r"9,590\.4 GB.*fewer epochs"):
        np.asarray(tfr)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"freqs": [0, 10]}, "freqs holds 0 Hz"),
        ({"freqs": [10, 90]}, "Nyquist"),
        ({"freqs": [20, 10]}, "does not rise"),
        ({"orders": (0, 3)}, "orders"),
        ({"base_cycles": 0}, "base_cycles"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        SuperletTFR(sfreq=160, **settings).fit(NOISE)


def test_the_power_law_passes_beneath_a_rhythm():
    freqs = np.arange(1.0, 44)
    spectrum = 5 * freqs**-0.8 * (1 + 3 * np.exp(-0.5 * ((freqs - 11) / 1.5) ** 2))
    np.testing.assert_allclose(fit_power_law(freqs, spectrum), [-0.8, np.log(5)], atol=0.01)


def test_the_floor_of_brown_noise_follows_its_mean_map():
    brown = np.random.default_rng(2).standard_normal((20, 3000)).cumsum(axis=-1)
    brown -= np.linspace(brown[:, 0], brown[:, -1], 3000, axis=-1)
    floor = aperiodic_floor(brown, Superlets.checked(250.0, None, 4, (1, 40)))
    share = (floor / superlet(brown, 250).mean(axis=(0, 2)))[20:]
    assert 0.85 < share.min() <= share.max() < 1.15
