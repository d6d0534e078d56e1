import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from burstlearn.source import Mesh, estimate_propagation
from burstlearn.source._waves._latencies import direction_spread

from .shapes import SFREQ, degrees_apart, oscillation, plane_wave, scattered, square, template_patch

SQUARE = square()
X, Y, _ = SQUARE.vertices.T


@pytest.mark.parametrize("mesh", [SQUARE, scattered()], ids=["square", "random"])
@given(angle=st.floats(-np.pi, np.pi), speed=st.floats(0.35, 10))
def test_plane_waves_are_recovered(mesh, angle, speed):
    wave = estimate_propagation(plane_wave(mesh, angle, speed), mesh, SFREQ)
    assert wave.planar and wave.r2 > 0.99
    assert degrees_apart(wave.direction, angle) < 0.5
    assert wave.speed == wave.speed_folded == pytest.approx(speed, rel=0.02)


def test_four_critical_points_a_cycle_with_their_latencies():
    wave = estimate_propagation(plane_wave(SQUARE, 0.0, 5.0), SQUARE, SFREQ)
    np.testing.assert_allclose(np.diff(wave.times), 1 / 80, rtol=0.02)
    np.testing.assert_allclose(wave.latencies[2:-2] - X / 5, 0, atol=2e-5)


@given(st.integers(0, 999))
def test_signs_units_and_offsets_change_nothing(seed):
    rng = np.random.default_rng(seed)
    data = plane_wave(SQUARE, seed, 1.0, duration=0.15) + 0.1 * rng.standard_normal((144, 45))
    changed = np.asfortranarray((data + 3) * rng.choice([-1e-12, 1e-12], (144, 1)))
    first, second = (estimate_propagation(x, SQUARE, SFREQ) for x in (data, changed))
    assert first.planar and degrees_apart(first.direction, seed) < 2
    np.testing.assert_allclose(first.latencies, second.latencies, atol=1e-9)


@given(st.integers(0, 999))
def test_a_patch_in_any_orientation(seed):
    turn = Rotation.random(random_state=seed).apply
    mesh = Mesh(turn(SQUARE.vertices.copy()) + 0.05, SQUARE.faces)
    wave = estimate_propagation(plane_wave(SQUARE, 0.7, duration=0.1), mesh, SFREQ)
    np.testing.assert_allclose(wave.vector, turn([np.cos(0.7), np.sin(0.7), 0]), atol=1e-3)


def test_cortex():
    patch = template_patch()
    heading = (
        patch.inflated[patch.inflated[:, 0].argmax()]
        - patch.inflated[patch.inflated[:, 0].argmin()]
    )
    heading /= np.linalg.norm(heading)
    wave = estimate_propagation(oscillation(patch.inflated @ heading / 3), patch, SFREQ)
    assert wave.planar and np.degrees(np.arccos(wave.vector @ heading)) < 7
    assert wave.speed == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("method", ["plane", "extremes"])
def test_folding_raises_the_folded_speed(method):
    mesh = Mesh(SQUARE.vertices * 2.2, SQUARE.faces, SQUARE.vertices)
    wave = estimate_propagation(plane_wave(SQUARE, np.pi / 4), mesh, SFREQ, speed_method=method)
    assert (wave.speed, wave.speed_folded) == pytest.approx((2, 4.4), rel=0.02)


def test_extremes_off_the_way_of_travel_read_too_fast():
    wave = estimate_propagation(plane_wave(SQUARE, 0.1), SQUARE, SFREQ, speed_method="extremes")
    assert wave.speed == pytest.approx(2 * np.sqrt(2) / (np.cos(0.1) + np.sin(0.1)), rel=0.02)


PATTERNS = {
    "standing": lambda rng: (
        oscillation(0 * X) * np.sin(200 * X + rng.random())[:, None]
        + 0.05 * rng.standard_normal((144, 75))
    ),
    "rotating": lambda rng: oscillation(np.arctan2(Y, X - rng.uniform(0, 0.005)) / (40 * np.pi)),
    "radial": lambda rng: oscillation(np.hypot(X, Y) / rng.uniform(0.4, 3)),
    "noise": lambda rng: rng.standard_normal((144, 75)),
    "random phases": lambda rng: oscillation(rng.random(144)),
    "turning": lambda rng: np.c_[
        plane_wave(SQUARE, 0, 4), plane_wave(SQUARE, rng.uniform(1.2, 3), 4)
    ],
}


@pytest.mark.parametrize("pattern", PATTERNS)
def test_other_patterns_are_not_planar(pattern):
    rng = np.random.default_rng(0)
    assert not any(
        estimate_propagation(PATTERNS[pattern](rng), SQUARE, SFREQ).planar for _ in range(8)
    )


def test_clusters_of_direction_wrap_around():
    assert direction_spread(np.array([3.1, -3.1, 3.0, -3.0]))[1] == 1
    assert direction_spread(np.array([0, 0.1, 1.1, 1.2]))[1] == 2


@pytest.mark.parametrize(
    ("data", "vertices", "pattern"),
    [
        (oscillation(0 * X) * np.sign(X)[:, None], None, "standing"),
        (plane_wave(SQUARE, 1, duration=0.04), None, "short"),
        (plane_wave(SQUARE, 1)[:, :2], None, "short"),
        (np.ones((144, 75)), None, "short"),
        (plane_wave(SQUARE, 1)[:12], np.arange(12), "small"),
        (plane_wave(SQUARE, 1)[:1], [0], "small"),
    ],
)
def test_empty_results(data, vertices, pattern):
    wave = estimate_propagation(data, SQUARE, SFREQ, vertices=vertices)
    assert (wave.pattern, wave.planar) == (pattern, False)
    assert np.isnan([wave.direction, wave.speed, *wave.vector]).all()


def test_a_source_estimate_with_a_dead_vertex():
    data = plane_wave(SQUARE, 2.0)
    data[17] = 0
    wave = estimate_propagation(
        mne.SourceEstimate(data, [np.arange(144), []], 0, 1 / SFREQ), SQUARE
    )
    assert wave.planar and degrees_apart(wave.direction, 2.0) < 0.5
    assert np.isnan(wave.latencies[:, 17]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": np.ones((100, 75))}, "100 vertices, but the mesh has 144"),
        ({"data": np.ones((2, 144, 75))}, "one burst"),
        ({"data": np.full((144, 75), np.nan)}, "NaN"),
        ({"data": np.ones((2, 75)), "vertices": [0, 100]}, "disconnected"),
        ({"vertices": []}, "empty"),
        ({"sfreq": None}, "sfreq is missing"),
        ({"min_r2": 2}, "min_r2"),
        ({"speed_method": "fast"}, "speed_method"),
    ],
)
def test_bad_input(change, message):
    arguments = {"data": plane_wave(SQUARE, 1), "mesh": SQUARE, "sfreq": SFREQ}
    with pytest.raises(ValueError, match=message):
        estimate_propagation(**arguments | change)
