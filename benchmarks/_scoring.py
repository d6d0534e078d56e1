"""Folds, scores and tables that the decoding benchmarks share."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import RepeatedStratifiedKFold

from ._recordings import load_afdideh, load_person

WINDOW = (0, 3)


@dataclass
class Task:
    """One person's trials and folds."""

    name: int | str
    X: np.ndarray  # broadband
    leaderboard_X: np.ndarray  # as MOABB hands it over: 8 to 32 Hz, the window, microvolts
    y: np.ndarray
    settings: dict[str, Any]
    folds: list[tuple[np.ndarray, np.ndarray]]

    @classmethod
    def of_person(cls, person: int, n_repeats: int, executed: bool = False, picks: Any = None):
        epochs, y = load_person(person, executed)
        filtered, _ = load_person(person, executed, band=(8, 32))
        return cls._of(person, epochs.pick(picks), filtered.pick(picks), y, n_repeats, person)

    @classmethod
    def of_afdideh(cls, classes: tuple[str, ...], n_repeats: int):
        epochs, y = load_afdideh(classes)
        filtered = epochs.copy().filter(8, 32, method="iir", verbose="error")
        return cls._of(f"{len(classes)} classes", epochs, filtered, y, n_repeats, 0)

    @classmethod
    def _of(cls, name: Any, epochs: mne.Epochs, filtered: mne.Epochs, y, n_repeats: int, seed: int):
        settings = {
            "sfreq": epochs.info["sfreq"],
            "tmin": epochs.tmin,
            "ch_names": epochs.ch_names,
            "window": WINDOW,
        }
        cv = RepeatedStratifiedKFold(n_splits=5, n_repeats=n_repeats, random_state=seed)
        cropped = filtered.get_data(tmin=WINDOW[0], tmax=WINDOW[1], units="uV")
        return cls(name, epochs.get_data(), cropped, y, settings, list(cv.split(y, y)))

    def score(self, estimator: Any, X: np.ndarray) -> float:
        """The mean over folds of :func:`fold_score`."""
        return float(
            np.mean(
                [
                    fold_score(clone(estimator).fit(X[train], self.y[train]), X[test], self.y[test])
                    for train, test in self.folds
                ]
            )
        )


def fold_score(fitted: Any, X: np.ndarray, y: np.ndarray) -> float:
    """ROC AUC for two classes and accuracy for more, as in MOABB."""
    if len(fitted.classes_) > 2:
        return float(np.mean(fitted.predict(X) == y))
    if hasattr(fitted, "decision_function"):
        return roc_auc_score(y, fitted.decision_function(X))
    return roc_auc_score(y, fitted.predict_proba(X)[:, 1])


def remembered(folder: Path | None, key: str, work: Callable[[], dict]) -> dict:
    """The result of ``work``, kept in ``folder`` so that a long run can be resumed."""
    if folder is None:
        return work()
    path = folder / f"{key}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(work()))
    return json.loads(path.read_text())


def print_table(table: pd.DataFrame, corner: str = "") -> None:
    """Print a Markdown table."""
    print(f"\n| {corner} | {' | '.join(map(str, table.columns))} |")
    print("|---" * (table.shape[1] + 1) + "|")
    for name, row in table.iterrows():
        cells = (cell if isinstance(cell, str) else f"{cell:.3f}" for cell in row)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def print_paired(scores: pd.DataFrame, *references: str) -> None:
    """Print each column's mean over people, and its paired differences with standard errors."""
    table = pd.DataFrame({"Mean AUC": scores.mean()})
    for reference in references:
        gaps = scores.sub(scores[reference], axis=0)
        table[f"Minus {reference}"] = [
            "" if name == reference else f"{gaps[name].mean():+.3f} ± {gaps[name].sem():.3f}"
            for name in scores
        ]
    print_table(table)
