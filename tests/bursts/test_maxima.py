import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, stats

from benchmarks.detectors import planted_bursts
from benchmarks.detectors_shin import SHIN, agreement, load_shin
from burstlearn import BurstDetector, SuperletTFR

from .planted import SFREQ, trace_with


def test_finds_the_reference_events(shared):
    reference = pd.read_csv(shared / "reference" / "maxima_shin2017.csv")
    for person, events in reference.groupby("subject"):
        table = (
            BurstDetector(**SHIN).fit_transform(load_shin(shared / "data", person)[0]).to_frame()
        )
        found, matched = agreement(table, events)
        assert found >= 0.95 * len(events)
        assert matched >= 0.95 * len(table)
        pairs = events.merge(table[~table["edge"]], on=["epoch", "peak_freq"])
        pairs = pairs[(pairs["peak_time_x"] - pairs["peak_time_y"]).abs() < 0.01]
        for name, tolerance in [("duration", 0.005), ("freq_span", 0), ("power_over_median", 0.3)]:
            assert ((pairs[f"{name}_x"] - pairs[f"{name}_y"]).abs() <= tolerance).mean() > 0.85


def test_more_events_precede_missed_taps(shared):
    differences = []
    for person in range(1, 11):
        X, missed = load_shin(shared / "data", person)
        epochs = BurstDetector(**SHIN).fit_transform(X).to_frame()["epoch"]
        counts = np.bincount(epochs, minlength=len(X))
        differences.append(counts[missed].mean() - counts[~missed].mean())
    assert stats.wilcoxon(differences, alternative="greater").pvalue < 0.05


def test_duration_is_the_width_at_half_power():
    X = trace_with([2.0], 4, amplitude=500, sd=0.1)[None, None]
    table = BurstDetector("maxima", sfreq=SFREQ).fit_transform(X).to_frame()
    burst = table.loc[table["amplitude"].idxmax()]
    sd = np.hypot(0.1, 7 / (2 * np.pi * 22))  # the burst's and the wavelet's
    assert burst["duration"] == pytest.approx(2 * sd * np.sqrt(np.log(2)), abs=1.5 / SFREQ)
    assert burst["amplitude"] == pytest.approx(500 * 0.1 / sd, rel=0.01)
    assert (burst["peak_time"], burst["peak_freq"]) == (2.0, 22.0)


def test_a_given_map_is_used():
    X, _ = planted_bursts(6, 4, 2.0)
    tfr = SuperletTFR(np.arange(10.0, 36), orders=(2, 6), sfreq=SFREQ).fit_transform(X)
    power = np.asarray(tfr, float)[:, 0] ** 2
    peaks = power == ndimage.maximum_filter(power, (1, 3, 3))
    peaks &= power > 4 * np.median(power, axis=(0, 2))[:, None]
    expected = {(e, tfr.freqs[row], at) for e, row, at in np.argwhere(peaks) if 5 <= row <= 20}
    table = BurstDetector("maxima", n_medians=4).fit_transform(tfr).to_frame()
    samples = (table["peak_time"] * SFREQ).round()
    assert set(zip(table["epoch"], table["peak_freq"], samples, strict=True)) == expected
