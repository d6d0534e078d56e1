"""Simulated people in folders, and a classifier that misbehaves on request."""

import os
from pathlib import Path

import mne
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from burstlearn.datasets import simulate_motor_imagery

CHANNELS = ["FC3", "C3", "Cz", "C4", "FC4"]
WINDOWS = {"late": [(0, 1.5), (0, 3)]}


def make_raw(seed, n_epochs=20, cue=0.0, **settings):
    """Trials of 4 s end to end, marked ``cue`` seconds before their cues."""
    settings = {"ch_names": CHANNELS, "effect": 2.0} | settings
    data = simulate_motor_imagery(n_epochs, random_state=seed, **settings)
    margin = data.X[0]
    info = mne.create_info(data.ch_names, data.sfreq, "eeg")
    raw = mne.io.RawArray(np.hstack([margin, *data.X, margin]), info, verbose="error")
    onsets = 5.0 + 4.0 * np.arange(n_epochs) - cue
    raw.set_annotations(mne.Annotations(onsets, 0.0, [f"{label}_hand" for label in data.y]))
    return raw, data


def save(path, raw):
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, fmt="double", overwrite=True, verbose="error")


def write_people(root, n_people=3, n_sessions=1, **settings):
    for person in range(1, n_people + 1):
        for session in range(n_sessions):
            raw, _ = make_raw(10 * person + session, **settings)
            save(root / f"P{person}" / f"day{session}" / "run_raw.fif", raw)
    return root


class Spy(ClassifierMixin, BaseEstimator):
    """LDA on log variances. It logs each fit, and its process dies at ``fatal_size`` trials."""

    def __init__(self, log=None, fatal_size=None):
        self.log = log
        self.fatal_size = fatal_size

    def fit(self, X, y):
        if len(X) == self.fatal_size:
            os._exit(1)
        if self.log:
            with Path(self.log).open("a") as file:
                file.write(f"{os.getpid()} {len(X)}\n")
        self.lda_ = LinearDiscriminantAnalysis().fit(self._features(X), y)
        self.classes_ = self.lda_.classes_
        return self

    def decision_function(self, X):
        return self.lda_.decision_function(self._features(X))

    def predict(self, X):
        return self.lda_.predict(self._features(X))

    def _features(self, X):
        return np.log(np.diff(X).var(axis=-1))
