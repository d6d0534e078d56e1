"""Kinematics, the bipolar montage and the choice of contact."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstlearn.behaviour import bipolar_montage, measure_movements, rank_contacts

AXES = {"sfreq": 1000, "tmin": -0.5}
TIMES = np.arange(-500, 1500) / 1000


def reach(onset, speed=0.3):
    """Out at a half sine of speed for 0.3 s, and at once back, twice as fast."""
    out, back = np.clip((TIMES - onset) / 0.3, 0, 1), np.clip((TIMES - onset - 0.3) / 0.15, 0, 1)
    return speed * 0.3 / np.pi * (np.cos(np.pi * back) - np.cos(np.pi * out))


@given(st.floats(0.1, 0.8), st.floats(0, 6.28), st.sampled_from([0, 1e-6]), st.integers(-3, 3))
def test_onset_and_outward_peak(onset, angle, noise, exponent):
    path = np.outer([np.cos(angle), np.sin(angle)], reach(onset))
    path += 5 + np.random.default_rng(0).normal(0, noise, path.shape)
    row = measure_movements(path[None] * 10.0**exponent, **AXES).iloc[0]
    assert row["reaction_time"] == pytest.approx(onset, abs=0.012)
    assert row["peak_velocity"] == pytest.approx(0.3 * 10.0**exponent, rel=0.005)
    assert row["peak_velocity_time"] == pytest.approx(onset + 0.15, abs=0.01)


def test_a_twitch_is_no_movement_and_every_trial_keeps_its_row():
    twitch = 0.002 * np.clip((TIMES - 0.1) / 0.03, 0, 1)
    paths = [reach(0.3) + twitch, twitch, reach(-0.05), reach(1.0), *[reach(0.3)] * 10]
    with pytest.warns(UserWarning, match="2 of 14 trials .* trial 1 .no movement"):
        table = measure_movements(np.array(paths), rest=(-0.5, -0.1), **AXES)
    assert table["problem"][:5].tolist() == ["", "no movement", "moving at the cue", "slow", ""]
    assert table["exclude"].sum() == 3 and table["reaction_time"].isna().sum() == 2
    assert table["reaction_time"][0] == pytest.approx(0.3, abs=0.012)


def test_bad_positions():
    with pytest.raises(ValueError, match="no time before the cue"):
        measure_movements(reach(0.3)[None], sfreq=1000)
    with pytest.raises(ValueError, match="up to 3 axes"):
        measure_movements(np.zeros((2, 9, 2000)), **AXES)
    with pytest.raises(ValueError, match="NaN in epoch 0"):
        measure_movements(np.full((2, 2000), np.nan), **AXES)


def contacts(names, bads=()):
    data = np.random.default_rng(0).standard_normal((2, len(names), 20))
    info = mne.create_info(names, 100, "dbs")
    info["bads"] = list(bads)
    return mne.EpochsArray(data, info, metadata=pd.DataFrame({"a": [1, 2]}), verbose="error")


def test_neighbours_are_subtracted():
    epochs = contacts(["L10", "R_1", "L9", "R_2", "L8", "R_3"], bads=["R_3"])
    before = epochs.get_data()
    bipolar = bipolar_montage(epochs)
    assert bipolar.ch_names == ["L8-L9", "L9-L10", "R_1-R_2"]
    np.testing.assert_allclose(bipolar.get_data(), before[:, [4, 2, 1]] - before[:, [2, 0, 3]])
    np.testing.assert_array_equal(epochs.get_data(), before)
    assert bipolar.metadata.equals(epochs.metadata)
    assert bipolar_montage(epochs, "R").ch_names == ["R_1-R_2"]
    assert bipolar_montage(epochs, [["L10", "L8"]]).ch_names == ["L10-L8"]


@pytest.mark.parametrize(
    ("names", "bads", "leads", "message"),
    [
        (["L0", "L1", "force"], [], None, "'force' cannot be paired: its name"),
        (["L0", "L1", "L3"], [], None, "'L3'. cannot be paired: their neighbours"),
        (["L0", "L1", "L2", "L3"], ["L1"], None, "'L0'. cannot be paired"),
        (["L0", "L1", "R0"], [], None, "'R0'. cannot be paired"),
        (["L0", "L1"], [], "STN", "no contacts are called that"),
        (["L0", "L1"], [], [["L0", "L5"]], "unknown channel 'L5'"),
    ],
)
def test_contacts_that_cannot_be_paired(names, bads, leads, message):
    with pytest.raises(ValueError, match=message):
        bipolar_montage(contacts(names, bads), leads)


def test_the_reactive_contact_beats_the_strong_one():
    rng, times = np.random.default_rng(0), np.arange(-250, 750) / 250
    onsets = rng.uniform(0.2, 0.9, 40)
    lag = times - onsets[:, None]
    gain = 1 - np.exp(-0.5 * (lag / 0.15) ** 2) + np.exp(-0.5 * ((lag - 1) / 0.15) ** 2)
    X = rng.standard_normal((40, 3, 1000))
    X[:, 0] += 20 * np.sin(2 * np.pi * 16 * times)
    X[:, 1] += 0.4 * gain * np.sin(2 * np.pi * 24 * times)
    axes = {"sfreq": 250, "tmin": -1, "ch_names": ["steady", "reactive", "noise"]}
    metadata = pd.DataFrame({"onset": onsets})
    best = rank_contacts(X, align="onset", metadata=metadata, window=(-0.5, 1.5), **axes).iloc[0]
    assert (best["channel"], best["peak_freq"]) == ("reactive", pytest.approx(24, abs=1))
    assert [best["erd_time"], best["ers_time"]] == pytest.approx([0, 1], abs=0.15)
    from_cue = rank_contacts(X, **axes).set_index("channel")["range"]
    assert best["range"] > from_cue["reactive"] > from_cue["steady"]
    with pytest.raises(ValueError, match="all trials cover"):
        rank_contacts(X, align=onsets, window=(0, 2.9), **axes)
