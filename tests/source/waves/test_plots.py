import matplotlib.pyplot as plt
import numpy as np
import pytest

from burstlearn.source import (
    estimate_propagation,
    fit_direction_mixture,
    plot_burst_probability,
    plot_directions,
    plot_latency,
    plot_surface,
)

from .shapes import SFREQ, degrees_apart, plane_wave, square


def test_values_land_where_their_vertices_are():
    mesh, (figure, ax) = square(), plt.subplots()
    values = np.where(mesh.vertices[:, 1] > 0, mesh.vertices[:, 0], np.nan)
    assert plot_surface(mesh, values, cmap="Reds", label=r"$\no$", ax=ax) is figure
    figure.canvas.draw()
    centres = np.array([path.vertices[:3].mean(axis=0) for path in ax.collections[0].get_paths()])
    colours = ax.collections[0].get_facecolors()
    front, back = centres[:, 1] > 0.003, centres[:, 1] < -0.003
    assert np.corrcoef(centres[front, 0], colours[front, 1])[0, 1] < -0.95
    assert np.ptp(colours[back, :3]) == 0
    with pytest.raises(ValueError, match="values has 3 vertices"):
        plot_surface(mesh, [1, 2, 3])


def test_burst_probability(planted):
    bar = plot_burst_probability(planted[3]).axes[1]
    assert (bar.get_ylim(), bar.get_ylabel()) == ((0, 0.5), "Burst probability")


def test_the_arrow_points_the_way_of_travel():
    mesh = square()
    wave = estimate_propagation(plane_wave(mesh, 2.0), mesh, SFREQ)
    [arrow] = plot_latency(wave, mesh, point=3).axes[0].texts
    step = np.subtract(arrow.xy, arrow.xyann)
    assert degrees_apart(np.arctan2(step[1], step[0]), 2.0) < 1
    with pytest.raises(ValueError, match="too short"):
        plot_latency(estimate_propagation(np.ones((144, 9)), mesh, SFREQ), mesh)


def test_the_rose_is_a_density_with_its_petal_in_place():
    directions = np.random.default_rng(0).vonmises(-np.pi / 4, 30, 200)
    mixture = fit_direction_mixture(directions, n_components=1, n_splits=0, n_permutations=0)
    ax = plot_directions(directions, mixture=mixture, n_bins=4).axes[0]
    np.testing.assert_allclose([bar.get_height() * np.pi / 2 for bar in ax.patches], [0, 0, 0, 1])
    assert len(ax.texts) == 1
    with pytest.raises(ValueError, match="not polar"):
        plot_directions(directions, ax=plt.subplots()[1])
