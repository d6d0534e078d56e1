import pickle

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks._measure import peak_bytes
from burstlearn import BurstDetector, BurstRateFeatures
from burstlearn.behaviour import bipolar_montage
from burstlearn.bursts import _continuous, _maps, rate_curves
from burstlearn.signals._continuous import good_spans

from .planted import METHODS, SFREQ, raw_of, trace_with

each_method = pytest.mark.parametrize("method", METHODS)


@each_method
def test_no_burst_is_lost_or_doubled_at_a_seam(method):
    peaks = np.arange(1, 160) * 1.5  # also on each multiple of 30 s, where chunks meet
    table = BurstDetector(method).fit_transform(raw_of(trace_with(peaks, 240))).to_frame()
    near = np.abs(table["peak_time"].to_numpy() - peaks[:, None]) < 0.06
    np.testing.assert_array_equal(near.sum(axis=1), 1)
    assert not table["edge"][near.any(axis=0)].any()


@pytest.mark.parametrize(
    "rule",
    [{"method": "maxima"}, {"method": "threshold"}, {"method": "threshold", "envelope": "hilbert"}],
)
def test_chunks_give_what_one_piece_gives(rule, monkeypatch):
    X = trace_with([], 400)[None, None]
    X[..., 10_000:40_000] += np.sin(2 * np.pi * 20 * np.arange(30_000) / SFREQ) * (
        rule["method"] == "threshold"
    )
    detector = BurstDetector(**rule, sfreq=SFREQ).fit(trace_with([], 400)[None, None])
    chunked = detector.transform(X).to_frame()
    monkeypatch.setattr(_continuous, "_CHUNK", 1000.0)
    monkeypatch.setattr(_maps, "_BLOCK_REACHES", 10_000)
    whole = detector.transform(X).to_frame()
    assert len(chunked) == len(whole) > 100
    for name in ("onset", "offset", "peak_time"):
        np.testing.assert_allclose(chunked[name], whole[name], atol=1.01 / SFREQ)


@each_method
def test_a_long_array_needs_no_whole_map(method):
    X = trace_with([], 1200)[None, None]
    detector = BurstDetector(method, sfreq=SFREQ)
    detector.fit_transform(X[..., :30_000]).to_frame()
    assert peak_bytes(lambda: detector.fit_transform(X).to_frame()) < 10 * X.nbytes
    assert len(pickle.dumps(detector)) < 10_000


@each_method
def test_bad_spans_are_skipped(method):
    clean, tables = trace_with([3, 9.97, 11, 15], 20), []
    for rubbish in (np.nan, 1e6):
        raw = raw_of(np.where((np.arange(5000) // 500) == 5, rubbish, clean), first_samp=777)
        raw.set_annotations(mne.Annotations([10, 1], [2, 5], ["BAD_muscle", "task"]))
        bursts = BurstDetector(method).fit_transform(raw)
        tables.append(table := bursts.to_frame())
        assert ((table["offset"] <= 10) | (table["onset"] >= 12)).all()
        assert table["edge"][np.isclose(table["offset"], 10)].all()
        assert np.isclose(table["offset"], 10).any() or method == "peel"
        assert all((table["peak_time"] - peak).abs().min() < 0.03 for peak in (3, 15))
        np.testing.assert_array_equal(raw.get_data()[0, 2600], rubbish)
    assert tables[0].equals(tables[1])
    rate = BurstRateFeatures(features="rate").fit_transform(bursts)
    assert rate.item() == pytest.approx(len(table) / 18)
    curve = rate_curves(bursts)
    assert (curve["rate"].isna() == curve["time"].between(10, 12)).all()


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(0, 30)), max_size=5))
def test_good_spans_are_what_mne_keeps(gaps):
    raw = raw_of(np.ones(130), first_samp=13)
    onset, duration = np.reshape(gaps, (-1, 2)).T / SFREQ
    raw.set_annotations(mne.Annotations(onset, duration, ["bad"] * len(gaps)))
    kept = np.isfinite(raw.get_data(reject_by_annotation="nan", verbose="error")[0])
    spans = good_spans(raw)
    assert [at for span in spans for at in range(span.start, span.stop)] == list(kept.nonzero()[0])
    assert not any(span.start < start < span.stop for span in spans for start, _ in gaps)


@pytest.mark.parametrize("meas_date", [None, 1e9])
@pytest.mark.parametrize(("first_samp", "sfreq"), [(0, 250.0), (1234, 300.0), (7, 256.0)])
def test_annotations_line_up(first_samp, sfreq, meas_date):
    raw = raw_of(trace_with([0.02, 4, 9.99], 10.004), first_samp, sfreq).set_meas_date(meas_date)
    bursts = BurstDetector("threshold").fit_transform(raw)
    table, notes = bursts.to_frame(), bursts.to_annotations()
    assert table["edge"].iloc[[0, -1]].all()
    raw.set_annotations(raw.annotations + notes if meas_date else notes)
    events, _ = mne.events_from_annotations(raw, verbose="error")
    np.testing.assert_array_equal(events[:, 0] - first_samp, (table["onset"] * sfreq).round())
    np.testing.assert_allclose(raw.annotations.duration, table["duration"], atol=3e-6)
    assert set(raw.annotations.ch_names) == {("C3",)}


@each_method
def test_thresholds_carry_between_raw_and_epochs(method):
    raw = raw_of([trace_with([], 24, seed=1), trace_with([3, 13], 24)])
    epochs = mne.make_fixed_length_epochs(raw, 4, preload=True, verbose="error")
    on_epochs = BurstDetector(method, picks="C4").fit(raw).transform(epochs).to_frame()
    on_raw = BurstDetector(method, picks="C4").fit(epochs).transform(raw).to_frame()
    for table in (on_epochs, on_raw):
        top = table.nlargest(2, "amplitude")
        assert sorted(top["peak_time"] + 4 * top["epoch"]) == pytest.approx([3, 13], abs=0.03)


def test_a_raw_must_have_a_good_stretch():
    raw = raw_of(trace_with([], 4)).set_annotations(mne.Annotations([0.1], [3.9], ["bad"]))
    with pytest.raises(ValueError, match="no stretch"):
        BurstDetector("maxima").fit(raw)


@each_method
def test_real_recordings(shared, method):
    ecog = np.load(shared / "data" / "parkinson_m1" / "sample_data_1.npy")[None, None]
    table = BurstDetector(method, band=(13, 30), sfreq=1000).fit_transform(ecog).to_frame()
    assert table.nlargest(5, "amplitude")["peak_freq"].median() == pytest.approx(17, abs=2.5)
    (path,) = (shared / "data" / "gripforce").glob("*.vhdr")
    lfp = bipolar_montage(mne.io.read_raw_brainvision(path, verbose="error"), "LFP_RIGHT")
    table = BurstDetector(method).fit_transform(lfp).to_frame()
    assert set(table["channel"]) == {"LFP_RIGHT_0-LFP_RIGHT_1", "LFP_RIGHT_1-LFP_RIGHT_2"}
