"""Waves planted on the template's motor cortex, and recovered from 274 sensors."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from burstlearn.source import (
    Mesh,
    SimulatedWaves,
    SourceBeamformer,
    SourceBurstDetector,
    SourceBursts,
    plot_burst_probability,
    plot_directions,
    plot_latency,
    simulate_travelling_bursts,
)

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "waves.png"
ALONG = np.radians(160)  # the central sulcus at the hand area, seen from above
N_EPOCHS = 48


def recover(simulated: SimulatedWaves, reg: float) -> tuple[SourceBursts, pd.DataFrame]:
    """Per epoch, the largest burst that spans the planted one's peak, beside the truth."""
    source = SourceBeamformer(simulated.forward, simulated.mesh, reg=reg).fit_transform(
        simulated.epochs
    )
    bursts = SourceBurstDetector(baseline=(-1, -0.2)).fit_transform(source)
    table = bursts.to_frame().join(simulated.truth.add_prefix("true_"), on="epoch")
    table = table.query("onset < true_peak_time < offset").sort_values("area")
    table = table.groupby("epoch").tail(1).sort_index()
    waves = [bursts.propagation(row) for row in table.index]
    for name in ("planar", "direction", "speed"):
        table[name] = [getattr(wave, name) for wave in waves]
    turn = table["direction"] - table["true_direction"]
    table["error"] = np.degrees(np.abs(np.angle(np.exp(1j * turn))))
    return bursts, table


def describe(table: pd.DataFrame) -> str:
    planar = table[table["planar"]]
    cells = [len(table), len(planar)]
    for parity in (0, 1):  # the directions take turns: along, across
        errors = planar.loc[planar["epoch"] % 2 == parity, "error"].dropna()
        cells.append(f"{errors.median():.0f}° ({len(errors)})" if len(errors) else "")
    cells.append(f"{planar['speed'].median():.1f}" if len(planar) else "")
    return " | ".join(map(str, cells))


def draw(results: dict[tuple[str, float, float], tuple[SourceBursts, pd.DataFrame]]) -> None:
    figure = plt.figure(figsize=(9, 5.6), layout="constrained")
    top, bottom = figure.subfigures(2)
    left, right = top.subplots(1, 2)
    bursts, table = results["one bank", 1, 0]
    plot_burst_probability(bursts, ax=left)
    left.set_title("Front bank of the central sulcus")
    first = table[table["planar"]].iloc[0]
    plot_latency(bursts.propagation(first.name), bursts.mesh, ax=right)
    right.set_title(
        f"First planar burst, planted at {np.degrees(first['true_direction']) % 360:.0f}°"
    )
    shown = [("one bank", 1), ("one bank", 2), ("both banks", 1)]
    roses = bottom.subplots(1, 3, subplot_kw={"projection": "polar"})
    for ax, (name, speed) in zip(roses, shown, strict=True):
        planar = results[name, speed, 0][1].query("planar")
        plot_directions(planar["direction"], ax=ax)
        for angle in planar["true_direction"].dropna().unique():
            ax.axvline(angle, color="tab:red", linestyle=":")
        ax.set_title(f"{name.capitalize()}, {speed} m/s: {len(planar)} planar")
    figure.savefig(PICTURE, dpi=90)


def main() -> None:
    both = Mesh.template().patch((-0.038, -0.022, 0.058), 0.03)
    regions = {"one bank": both.region(both.normals[:, 1] < -0.2, largest=True), "both banks": both}
    print(
        "| Region | True speed | `reg` | Found | Planar | Error along (n) | Error across (n) "
        "| Speed |\n|---|---|---|---|---|---|---|---|"
    )
    results = {}
    for name, mesh in regions.items():
        for speed in (1, 2, np.inf):
            simulated = simulate_travelling_bursts(
                N_EPOCHS,
                direction=ALONG + np.arange(4) * np.pi / 2,
                speed=speed,
                width=0.03,
                mesh=mesh,
                sfreq=150,
                random_state=0,
            )
            for reg in (0, 1, 100):
                results[name, speed, reg] = recover(simulated, reg)
                truth = f"{speed} m/s" if np.isfinite(speed) else "static"
                print(
                    f"| {name} | {truth} | {reg} | {describe(results[name, speed, reg][1])} |",
                    flush=True,
                )
    draw(results)


if __name__ == "__main__":
    main()
