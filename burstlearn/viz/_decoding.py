"""Plots of decoding: scores, kernels, patterns and bursts."""

from ._bursts import plot_burst_map, plot_burst_rate, plot_waveforms
from ._filters import plot_kernels, plot_patterns
from ._scores import plot_comparison, plot_scores

__all__ = [
    "plot_burst_map",
    "plot_burst_rate",
    "plot_comparison",
    "plot_kernels",
    "plot_patterns",
    "plot_scores",
    "plot_waveforms",
]
