import mne
import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from burstlearn.source import (
    Mesh,
    SourceBeamformer,
    SourceBurstDetector,
    TravellingWaves,
    simulate_travelling_bursts,
)
from burstlearn.source._template import (
    fixed_gain,
    forward_at,
    info_of,
    template_head,
    template_trans,
)

from .shapes import degrees_apart, template_patch

SFREQ = 100.0
TIMES = np.arange(300) / SFREQ
COURSE = np.sin(2 * np.pi * 20 * TIMES) * np.hanning(300)


def one_dipole(forward):
    """Epochs of the strongest source near the top of the head, in noise, and its number."""
    gain, rng = fixed_gain(forward), np.random.default_rng(0)
    info = info_of(forward["info"]["chs"], SFREQ, forward["info"]["dev_head_t"])
    types = np.array(info.get_channel_types())
    level = np.array([gain[types == kind].std() for kind in types])[:, None]
    source = (np.linalg.norm(gain / level, axis=0) * (forward["source_rr"][:, 2] > 0.08)).argmax()
    noise = 0.5 * level * rng.standard_normal((10, len(gain), 300))
    data = 1e-8 * (np.outer(gain[:, source], COURSE) + noise)
    return mne.EpochsArray(data, info, verbose="error"), source


def assert_found(forward, **settings):
    epochs, source = one_dipole(forward)
    beamformer = SourceBeamformer(forward, **settings)
    estimate = np.asarray(beamformer.fit_transform(epochs))
    assert estimate.var(axis=(0, 2)).argmax() == source
    assert abs(np.corrcoef(estimate[0, source], COURSE)[0, 1]) > 0.95
    return beamformer


def test_a_dipole_is_found(forward):
    assert assert_found(forward).rank_ == 55


def test_with_fixed_orientations(forward):
    assert_found(mne.convert_forward_solution(forward, force_fixed=True, verbose="error"))


def test_with_two_sensor_types(src):
    info = mne.pick_info(mne.channels.read_meg_canonical_info("neuromag"), range(0, 306, 2))
    info["dev_head_t"] = mne.transforms.Transform(
        "meg", "head", mne.transforms.translation(0, 0.02, 0.05)
    )
    head = template_head("sphere")
    beamformer = assert_found(
        mne.make_forward_solution(info, template_trans(), src, head, verbose="error"), reg=0.5
    )
    assert np.linalg.matrix_rank(beamformer.weights_, rtol=1e-9) == 55


def test_with_eeg(src):
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, SFREQ, "eeg").set_montage(montage)
    head = mne.make_sphere_model((0, 0.015, 0.045), 0.115, verbose="error")
    forward = mne.make_forward_solution(info, template_trans(), src, head, verbose="error")
    assert assert_found(forward, reg=0.05).rank_ == 31


def test_filters_are_the_closed_form_within_the_principal_components(forward):
    fixed = mne.convert_forward_solution(forward, force_fixed=True, verbose="error")
    epochs, _ = one_dipole(forward)
    weights = SourceBeamformer(fixed, rank=20).fit(epochs).weights_
    data = epochs.get_data()
    data -= data.mean(axis=-1, keepdims=True)
    data = np.hstack(mne.filter.filter_data(data, SFREQ, 13, 30, verbose="error"))
    variances, axes = np.linalg.eigh(data @ data.T)
    expected = fixed["sol"]["data"].T @ (axes[:, -20:] / variances[-20:]) @ axes[:, -20:].T
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    np.testing.assert_allclose(np.abs(np.sum(weights * expected, axis=1)), 1, atol=1e-3)


def test_units_regions_and_channel_order(forward):
    epochs, source = one_dipole(forward)
    whole = SourceBeamformer(forward).fit(epochs)
    region = whole.mesh_.patch(int(source), 0.05)
    part = SourceBeamformer(forward, region, sfreq=SFREQ).fit_transform(epochs.get_data() * 1e15)
    expected = whole.transform(epochs.reorder_channels(epochs.ch_names[::-1]))[0][region.indices]
    np.testing.assert_allclose(np.abs(part[0]), np.abs(expected) * 1e15, atol=1e-4 * part[0].max())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mesh": template_patch(0.008)}, "not among the 324 sources"),
        ({"rank": 0}, "rank"),
        ({"band": (13, 60)}, "Nyquist"),
        ({"ch_names": [f"x{index}" for index in range(137)]}, "forward lacks"),
    ],
)
def test_bad_settings(forward, settings, message):
    with pytest.raises(ValueError, match=message):
        SourceBeamformer(forward, sfreq=SFREQ, **settings).fit(one_dipole(forward)[0].get_data())


@pytest.fixture(scope="module")
def bank():
    """The front bank of the central sulcus, and the settings that simulate on it."""
    patch = template_patch(0.03)
    mesh = patch.region(patch.normals[:, 1] < -0.2, largest=True)
    forward = forward_at(mesh.vertices, mesh.normals, bem=template_head("sphere"))
    return {"mesh": mesh, "forward": forward, "sfreq": SFREQ, "width": 0.04, "random_state": 0}


def test_neighbours_get_agreeing_signs(bank):
    simulated = simulate_travelling_bursts(6, speed=np.inf, **bank)
    flips = np.random.default_rng(0).choice([-1, 1], (bank["mesh"].n_vertices, 1))
    mesh = bank["mesh"]
    forward = forward_at(mesh.vertices, mesh.normals * flips, bem=template_head("sphere"))
    source = SourceBeamformer(forward, mesh, reg=1).fit_transform(simulated.epochs)
    correlations = np.corrcoef(np.hstack(np.asarray(source)))[sparse.triu(mesh.adjacency).nonzero()]
    assert (correlations > 0).mean() > 0.9


def test_the_simulated_sensors_carry_the_planted_delays(bank):
    sheet = Mesh(bank["mesh"].inflated, bank["mesh"].faces)
    simulated = simulate_travelling_bursts(1, direction=2.8, speed=1.5, snr=200, **bank)
    data, gain = simulated.epochs.get_data()[0], fixed_gain(bank["forward"])
    field = data @ np.exp(-2j * np.pi * 20 * simulated.epochs.times)
    place = (
        0.5 ** (bank["mesh"].geodesic(bank["mesh"].nearest([-0.038, -0.022, 0.058])) / 0.02) ** 2
    )

    def fit(angle, speed):
        delays = sheet.vertices[:, :2] @ [np.cos(angle), np.sin(angle)] / speed
        model = gain @ (place * np.exp(-2j * np.pi * 20 * delays))
        return abs(np.vdot(model, field)) / np.linalg.norm(model) / np.linalg.norm(field)

    assert fit(2.8, 1.5) > max(0.99, fit(2.8 - np.pi, 1.5), fit(2.8, np.inf))


def test_the_simulated_noise_has_its_level(bank):
    def beta_power(snr):
        simulated = simulate_travelling_bursts(20, speed=np.inf, snr=snr, **bank)
        epochs = simulated.epochs.filter(
            13, 30, l_trans_bandwidth=2, h_trans_bandwidth=2, verbose="error"
        )
        return np.mean(epochs.get_data() ** 2, axis=(0, 1)), epochs.times

    (clean, times), (noisy, _) = beta_power(200), beta_power(0)
    assert noisy[times < 0].mean() == pytest.approx(clean[abs(times - 0.5) < 0.05].mean(), rel=0.3)


def test_end_to_end(bank):
    simulated = simulate_travelling_bursts(40, direction=[2.8, -0.35], speed=1.0, **bank)
    pipeline = make_pipeline(
        SourceBeamformer(simulated.forward, simulated.mesh),
        SourceBurstDetector(baseline=(-1, -0.2)),
        TravellingWaves(),
    )
    table = clone(pipeline).fit_transform(simulated.epochs)
    found = table.sort_values("area").groupby("epoch").tail(1).set_index("epoch").sort_index()
    truth = simulated.truth.loc[found.index]
    assert len(found) >= 36 and found["planar"].mean() > 1 / 3
    assert (found["peak_time"] - truth["peak_time"]).abs().mean() < 0.05  # one step
    assert np.nanmedian(degrees_apart(found["direction"], truth["direction"])) < 45  # chance is 90
    assert found["speed"].median() == pytest.approx(1, rel=0.5)


@pytest.mark.parametrize(
    "change", [{"speed": 0}, {"peak_times": 9}, {"direction": []}, {"freq": 60}, {"width": 20}]
)
def test_bad_simulation_settings(bank, change):
    with pytest.raises(ValueError, match=next(iter(change))):
        simulate_travelling_bursts(**bank | change)
