"""Beta events before detected and missed taps, in the ten people of Shin et al. 2017."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from mne.time_frequency import tfr_array_morlet
from scipy import io, signal, stats
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from burstlearn import BurstDetector, BurstRateFeatures
from burstlearn.bursts import rate_curves
from burstlearn.viz import plot_rate_curves

from ._recordings import data_folder

SHIN = {"method": "maxima", "band": (15, 29), "sfreq": 600, "tmin": -1}


def load_shin(data: Path, person: int) -> tuple[np.ndarray, np.ndarray]:
    """The second before each tap, and whether the tap was missed."""
    content = io.loadmat(data / "shin2017" / f"prestim_humandetection_600hzMEG_subject{person}.mat")
    return content["prestim_raw_yes_no"][:, None], content["YorN"].ravel() == 0


def agreement(found: pd.DataFrame, reference: pd.DataFrame) -> tuple[int, int]:
    """How many reference events have a found one within 10 ms and 1 Hz, and the reverse."""
    pairs = reference.reset_index().merge(found.reset_index(), on="epoch")
    close = (pairs["peak_time_x"] - pairs["peak_time_y"]).abs() <= 0.01
    close &= (pairs["peak_freq_x"] - pairs["peak_freq_y"]).abs() <= 1
    return pairs["index_x"][close].nunique(), pairs["index_y"][close].nunique()


def scores(X: np.ndarray, missed: np.ndarray, seed: int) -> dict[str, float]:
    """Mean ROC AUC of each set of features, on the same five folds."""
    folds = StratifiedKFold(5, shuffle=True, random_state=seed)

    def auc(inputs: np.ndarray, *steps: object) -> float:
        pipeline = make_pipeline(*steps, StandardScaler(), LogisticRegression())
        return cross_val_score(pipeline, inputs, missed, cv=folds, scoring="roc_auc").mean()

    detrended = signal.detrend(X)
    power = tfr_array_morlet(detrended, 600, np.arange(15, 30), 7, output="power", verbose="error")
    return {
        "AUC, all features": auc(X, BurstDetector(**SHIN), BurstRateFeatures()),
        "AUC, rate": auc(X, BurstDetector(**SHIN), BurstRateFeatures(features="rate")),
        "AUC, log mean power": auc(np.log(power.mean(axis=(2, 3)))),
    }


if __name__ == "__main__":
    reference = pd.read_csv(data_folder().parent / "reference" / "maxima_shin2017.csv")
    rows, curves, counts = [], [], np.zeros(4, int)
    for person in range(1, 11):
        X, missed = load_shin(data_folder(), person)
        bursts = BurstDetector(**SHIN).fit_transform(X)
        table, own = bursts.to_frame(), reference[reference["subject"] == person]
        if len(own):
            counts += [len(own), len(table), *agreement(table, own)]
        events = np.bincount(table["epoch"], minlength=len(X))
        rates = {"detected": events[~missed].mean(), "missed": events[missed].mean()}
        rows.append(rates | scores(X, missed, person))
        curves.append(rate_curves(bursts, np.where(missed, "missed", "detected")))
    results = pd.DataFrame(rows, index=range(1, 11))
    print("Reference events {}, ours {}; of theirs found {}, of ours matched {}".format(*counts))
    print(pd.concat([results, results.agg(["mean", "sem"])]).round(3).to_string())
    print("Missed against detected:", stats.wilcoxon(results["missed"], results["detected"]))
    for name in ("AUC, all features", "AUC, rate"):
        print(name, "against power:", stats.wilcoxon(results[name], results["AUC, log mean power"]))

    figure, (left, right) = plt.subplots(
        1, 2, figsize=(8, 3.2), width_ratios=(1, 2), layout="constrained"
    )
    left.plot(["detected", "missed"], results[["detected", "missed"]].T, "o-", color="0.3", ms=4)
    left.set(ylabel="Events per trial", xlim=(-0.3, 1.3))
    left.spines[["top", "right"]].set_visible(False)
    over_people = pd.concat(curves).groupby(["label", "time"])["rate"].agg(rate="mean", sem="sem")
    plot_rate_curves(over_people.reset_index(), ax=right)
    right.set(xlabel="Time from the tap (s)", xlim=(-1, 0))
    figure.savefig("docs/images/bursts-shin.png", dpi=100)
