"""Laminar inference on bursts of the biophysical model. Needs the extra "biophysics"."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from burstlearn.source import (
    LaminarModel,
    simulate_hnn_moments,
    simulate_laminar_bursts,
    sum_laminar_evidence,
)

from .laminar import infer, motor_columns, save, summary


def report(moments: np.ndarray) -> None:
    """Invert ten columns of the template, as ten people, in white and in pink noise."""
    model = LaminarModel.template()
    figure, axes = plt.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
    times = np.linspace(-100, 100, moments.shape[-1])
    for layer, (name, colour) in enumerate((("pial", "#D55E00"), ("white", "#0072B2"))):
        axes[0].plot(times, 1e9 * moments[:, layer].T, color=colour, alpha=0.12, linewidth=0.6)
        axes[0].plot(times, 1e9 * moments[:, layer].mean(axis=0), color=colour, label=name)
    axes[0].plot(times, 1e9 * moments.sum(axis=1).mean(axis=0), color="k", label="sum")
    axes[0].set(
        xlabel="Time from the peak (ms)", ylabel="Moment (nA m)", title="Simulated currents"
    )
    axes[0].legend(frameon=False, fontsize="small")

    print("| Noise | Superficial (ms) | Deep (ms) | Peak | Tails | Resolved |")
    for noise, ax in zip(("white", "pink"), axes[1:], strict=True):
        fits = []
        for seed, vertex in enumerate(motor_columns(model, 10)):
            bursts = simulate_laminar_bursts(model, vertex, moments, noise=noise, random_state=seed)
            fits.append(infer(model, bursts))
        group = sum_laminar_evidence(fits)
        table = group.to_frame()
        runs = table.groupby((table["layer"] != table["layer"].shift()).cumsum())
        spans = {"superficial": [], "deep": [], "undecided": []}
        for _, run in runs:
            first, last = 1000 * run["time"].iloc[[0, -1]]
            spans[run["layer"].iloc[0]].append(f"{first:.0f} to {last:.0f}")
        print(
            f"| {noise} | {', '.join(spans['superficial'])} | {', '.join(spans['deep'])} "
            f"| {summary(fits)} |"
        )
        group.plot(ax=ax)
        ax.set(title=f"Sum of ten columns, {noise} noise")
    save(figure, "biophysics")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.laminar_biophysics", description=__doc__
    )
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--grid-size", type=int, default=2, help="the paper's is 10")
    arguments = parser.parse_args()
    report(simulate_hnn_moments(arguments.trials, grid_size=arguments.grid_size, random_state=0))
