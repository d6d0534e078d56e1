"""Each detection rule against planted bursts: precision, recall and timing error."""

import numpy as np
import pandas as pd
from scipy import fft

from burstlearn import BurstDetector

SFREQ = 250.0
TOLERANCE = 0.075  # seconds between a found and a planted peak that count as the same burst
RULES = {
    "peel": {"method": "peel"},
    "peel, aperiodic": {"method": "peel", "aperiodic": True},
    "threshold (Torrecillos)": {"method": "threshold"},
    "threshold (Little)": {
        "method": "threshold",
        "envelope": "hilbert",
        "band": (13, 30),
        "n_sd": 1.75,
        "min_cycles": 0,
    },
    "maxima (Shin)": {"method": "maxima"},
}


def planted_bursts(
    n_epochs: int, seconds: float, snr: float, sfreq: float = SFREQ, seed: int = 0
) -> tuple[np.ndarray, pd.DataFrame]:
    """One channel of 1/f noise of SD 1, with a burst of amplitude ``snr`` about every second.

    Bursts have 17 to 28 Hz, any phase, and a Gaussian envelope 2.5 to 4.5 cycles wide at half
    height. They are at least 0.5 s apart, and 0.5 s from the ends.
    """
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * sfreq)) / sfreq
    spectrum = np.maximum(fft.rfftfreq(len(times), 1 / sfreq), 1.0) ** -0.5
    X = fft.irfft(fft.rfft(rng.standard_normal((n_epochs, len(times)))) * spectrum, len(times))
    X /= X.std()
    truth = []
    for epoch, trace in enumerate(X):
        peak = 0.5 + rng.exponential(0.5)
        while peak < seconds - 0.5:
            freq, cycles, phase = rng.uniform([17, 2.5, 0], [28, 4.5, 2 * np.pi])
            near = slice(*times.searchsorted([peak - 0.5, peak + 0.5]))
            lag, sd = times[near] - peak, cycles / freq / 2.355
            wave = np.cos(2 * np.pi * freq * lag + phase)
            trace[near] += snr * np.exp(-0.5 * (lag / sd) ** 2) * wave
            truth.append((epoch, peak, freq))
            peak += 0.5 + rng.exponential(0.5)
    return X[:, None], pd.DataFrame(truth, columns=["epoch", "peak_time", "peak_freq"])


def match(found: pd.DataFrame, truth: pd.DataFrame, tolerance: float = TOLERANCE) -> pd.DataFrame:
    """Each planted burst that was found, beside the strongest found burst near it."""
    near = pd.merge_asof(
        found.sort_values("peak_time"),
        truth.assign(true_time=truth["peak_time"]).sort_values("peak_time"),
        on="peak_time",
        by="epoch",
        suffixes=("", "_true"),
        tolerance=tolerance,
        direction="nearest",
    ).dropna(subset="true_time")
    return near.sort_values("amplitude").drop_duplicates(["epoch", "true_time"], keep="last")


if __name__ == "__main__":
    print("| Amplitude | Rule | Precision | Recall | Timing error (ms) | Frequency error (Hz) |")
    print("|---|---|---|---|---|---|")
    for snr in (4.0, 2.0, 1.0, 0.5):
        train, _ = planted_bursts(100, 6, snr, seed=0)
        test, truth = planted_bursts(100, 6, snr, seed=1)
        for name, rule in RULES.items():
            found = BurstDetector(**rule, sfreq=SFREQ).fit(train).transform(test).to_frame()
            hits = match(found, truth)
            timing = 1000 * (hits["peak_time"] - hits["true_time"]).abs().median()
            freq = (hits["peak_freq"] - hits["peak_freq_true"]).abs().median()
            shares = f"{len(hits) / len(found):.2f} | {len(hits) / len(truth):.2f}"
            print(f"| {snr:g} | {name} | {shares} | {timing:.0f} | {freq:.1f} |", flush=True)
    print(f"\n{len(truth)} planted bursts at each amplitude")
