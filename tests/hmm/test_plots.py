from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from burstlearn import viz
from burstlearn.hmm import evoked_occupancy, net_flow

WINDOWS = [(-1, 1), (1, 3), (3, 5)]


@pytest.fixture(scope="module")
def courses(X, model):
    return model.time_courses(X)


def test_spectra_peak_where_the_model_says(model):
    figure, ax = plt.subplots()
    assert viz.plot_state_spectra(model, ax=ax) is figure
    peaks = [line.get_xdata()[line.get_ydata().argmax()] for line in ax.lines]
    assert_allclose(peaks, model.peak_freqs_)


def test_path_shades_the_visits(courses):
    (ax,) = viz.plot_state_path(courses, "C4", epoch=2, window=(0, 4)).axes
    assert_allclose(ax.lines[0].get_ydata(), courses.signal[2, 1, 250:1250])
    shaded = [sum(np.ptp(p.vertices[:, 0]) for p in bars.get_paths()) for bars in ax.collections]
    assert_allclose(shaded, np.bincount(courses.path[2, 1, 250:1250], minlength=4) / 250)


def test_occupancy_and_flow_are_the_statistics(courses):
    (ax,) = viz.plot_evoked_occupancy([courses, courses], "C4", baseline=(-1, 0)).axes
    assert_allclose(ax.lines[1].get_ydata(), evoked_occupancy(courses, (-1, 0))[1, 1])
    net_to_low_beta = viz.plot_transitions(courses, WINDOWS, "C4").axes[8]
    assert_allclose(net_to_low_beta.lines[1].get_ydata(), net_flow(courses, WINDOWS)[1, 2, 0])


def test_names_stay_text(courses):
    odd = replace(courses, ch_names=[r"$\x$", "b"], state_names=[r"$\y$", "_b", "c", "d"])
    for figure in (viz.plot_state_path(odd), viz.plot_evoked_occupancy(odd)):
        figure.canvas.draw()
        assert len(figure.axes[0].get_legend().get_texts()) == 4


def test_bad_input(courses):
    with pytest.raises(ValueError, match="unknown channel"):
        viz.plot_state_path(courses, "Cz")
    with pytest.raises(ValueError, match="one window"):
        viz.plot_transitions(courses, (0, 1))
    with pytest.raises(ValueError, match="differ in their times"):
        viz.plot_evoked_occupancy([courses, replace(courses, tmin=0)])
    assert not plt.get_fignums()
