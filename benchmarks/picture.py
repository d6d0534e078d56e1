"""Draw the README's picture: one real trial's bursts, and the kernels of that person."""

from pathlib import Path

import matplotlib.pyplot as plt

from burstlearn import BurstDecoder, BurstDetector, viz

from ._recordings import load_person

if __name__ == "__main__":
    epochs, y = load_person(7)
    figure, axes = plt.subplots(1, 3, figsize=(12, 3), width_ratios=(2, 1, 1), layout="constrained")
    viz.plot_burst_map(BurstDetector(picks="C3").fit_transform(epochs), ax=axes[0])
    viz.plot_kernels(BurstDecoder().fit(epochs, y).kernels_, axes=axes[1:])
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "bursts.png", dpi=80)
