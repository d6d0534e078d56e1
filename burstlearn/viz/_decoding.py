"""Plots of decoding: scores, kernels, patterns and bursts."""

from ._scores import plot_comparison, plot_scores

__all__ = ["plot_comparison", "plot_scores"]
