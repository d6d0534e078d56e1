import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from burstlearn.source import (
    plot_aligned_bursts,
    plot_laminar_localiser,
    plot_laminar_sweep,
    sum_laminar_evidence,
)


def test_aligned_bursts(model, bursts):
    figure = plot_aligned_bursts(bursts, model, sfreq=250)
    figure.canvas.draw()
    average = 1e15 * bursts.mean(axis=0)
    strongest = average[np.abs(average[:, 25]).argmax()]
    np.testing.assert_allclose(figure.axes[0].lines[-1].get_ydata(), strongest)
    assert len(figure.axes[1].images) == 1


def test_localiser_rings_the_vertices(model, fit):
    figure, ax = plt.subplots()
    assert plot_laminar_localiser(fit, view="top", inflated=False, ax=ax) is figure
    expected = model.pial.vertices[np.concatenate(fit.clusters_), :2]
    np.testing.assert_allclose(ax.collections[-1].get_offsets(), expected)


def test_evidence_with_a_control(fit):
    control = fit.spatial_control(5, random_state=0)
    lines = fit.plot(control=control).axes[0].lines
    np.testing.assert_allclose(lines[0].get_xydata(), np.c_[1000 * fit.times_, fit.delta_f_])
    np.testing.assert_allclose(lines[1].get_ydata(), control.mean(axis=0))
    assert [line.get_ydata()[0] for line in lines[2:]] == [-3, 3]
    summed = sum_laminar_evidence([fit, fit]).plot().axes[0].lines[0]
    np.testing.assert_allclose(summed.get_ydata(), 2 * fit.delta_f_)
    with pytest.raises(ValueError, match="control has shape"):
        fit.plot(control=control[:, 1:])


def test_sweep():
    table = pd.DataFrame({"fwhm": [0, 0, 0.005], "peak": [2, 4, 9], "tails": [0, -2, -7]})
    peak, tails = plot_laminar_sweep(table).axes[0].lines[:2]
    np.testing.assert_allclose(peak.get_xydata(), [[0, 3], [5, 9]])
    np.testing.assert_allclose(tails.get_ydata(), [-1, -7])
    with pytest.raises(ValueError, match="result of laminar_sweep"):
        plot_laminar_sweep(table[["peak"]])
