"""Cross-validation in window after window."""

from numbers import Integral
from typing import Any

import joblib
import numpy as np
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold, check_cv

from .._checks import check_integer
from .._parallel import count_workers, split_evenly
from ..signals._base import encode_labels
from ..signals._input import as_signals
from ..signals._signals import Signals
from . import _inspection as inspection
from ._folds import Job, Split, run_folds
from ._predictions import check_scoring, score_windows
from ._scores import TimeResolvedScores
from ._windows import check_windows


def time_resolved_score(
    pipeline: Any,
    X: Any,
    y: Any,
    windows: Any,
    *,
    cv: Any = 5,
    scoring: Any = "roc_auc",
    groups: Any = None,
    sfreq: float | None = None,
    tmin: float | None = None,
    cue: float = 0.0,
    n_jobs: int | None = None,
) -> TimeResolvedScores:
    """Cross-validate a pipeline in each window, on the same folds (Papadopoulos et al. 2024).

    In burstlearn's pipelines each window replaces ``window``: filters see the whole epoch, kernels
    are learned once per fold, and covariances come from running sums. Any other pipeline gets an
    array of the good channels, cropped to the window.

    Parameters
    ----------
    pipeline : scikit-learn classifier
        It is cloned, not changed.
    X : array of shape (n_epochs, n_channels, n_times), or Epochs
        The epochs.
    y : array, shape (n_epochs,)
        The labels.
    windows : array, shape (n_windows, 2)
        Seconds from the cue, as from :func:`incremental_windows` or :func:`sliding_windows`.
    cv : int, splitter or iterable of (train, test)
        An int means stratified folds without shuffling, which keep ``groups`` whole.
    scoring : str or callable
        Any scikit-learn scorer of predictions. With more than two classes ``"roc_auc"`` is the
        mean of each class against the rest.
    groups : array, shape (n_epochs,), optional
        For the splitter.
    sfreq, tmin, cue : float, optional
        As in :class:`~burstlearn.SuperletTFR`. Needed for an array, unless the pipeline has them.
    n_jobs : int, optional
        Processes that share the folds.

    Returns
    -------
    result : TimeResolvedScores
        ``result.scores`` has shape (n_splits, n_windows).
    """
    check_classifier(pipeline, scoring)
    windows, n_workers = check_windows(windows), count_workers(n_jobs)
    signals = _read(pipeline, X, sfreq=sfreq, tmin=tmin, cue=cue)
    classes, codes = encode_labels(y, len(signals), "time_resolved_score")
    _check_lengths(signals, windows)
    splits = _make_splits(cv, classes, codes, groups, needs_all=str(scoring).startswith("roc_auc"))

    job = Job(pipeline, signals, classes[codes], windows)
    parts = split_evenly(len(splits), n_workers)
    done = joblib.Parallel(len(parts))(
        joblib.delayed(run_folds)(job, splits[part]) for part in parts
    )
    held_out, lookaheads = zip(*(fold for part in done for fold in part), strict=True)
    scores = np.array([score_windows(held, classes, scoring) for held in held_out])
    return TimeResolvedScores(
        scores, scoring, windows, float(max(lookaheads)), classes, held_out, signals.tmin
    )


def check_classifier(pipeline: Any, scoring: Any) -> None:
    """Refuse what cannot be scored in windows."""
    check_scoring(scoring)
    if isinstance(pipeline, type) or not hasattr(pipeline, "predict"):
        raise TypeError(
            f"pipeline is a {type(pipeline).__name__} that cannot predict. Pass a scikit-learn "
            "classifier, or a Pipeline that ends in one."
        )
    graded = hasattr(pipeline, "decision_function") or hasattr(pipeline, "predict_proba")
    if scoring == "roc_auc" and not graded:
        raise ValueError(
            "The pipeline has neither decision_function nor predict_proba, which the ROC AUC "
            "needs. Use a classifier that has one, or scoring='accuracy'."
        )
    windowed = any(map(inspection.takes_window, inspection.own_parts(pipeline)))
    if windowed and not inspection.obeys_window(pipeline):
        raise ValueError(
            "Only some branches of the pipeline take a window, so the others would see the whole "
            "epoch. Begin each with BandFilter or BurstConvolution."
        )


def check_class_sizes(classes: np.ndarray, codes: np.ndarray, n_splits: int) -> None:
    """Refuse a class that cannot appear in every fold."""
    counts = np.bincount(codes, minlength=len(classes))
    if counts.min() < n_splits:
        raise ValueError(
            f"The class {classes.tolist()[counts.argmin()]!r} has {counts.min()} trials, fewer "
            f"than the {n_splits} folds. Use fewer folds, or more trials."
        )


def _read(pipeline: Any, X: Any, **given: Any) -> Signals:
    """Check the input; what the call leaves out, the pipeline's first own step may know."""
    reading = inspection.READING | given
    for part in inspection.own_parts(pipeline)[:1]:
        direct = inspection.reads_signals_first(pipeline)
        for name, default in inspection.READING.items():
            own = getattr(part, name)
            if name == "ch_names":
                reading[name] = own if direct else None
            elif reading[name] == default:
                reading[name] = own
            elif direct and own not in (default, reading[name]):
                raise ValueError(
                    f"{name}={reading[name]} conflicts with the pipeline's {name}={own}. "
                    "Give it in one place."
                )
    return as_signals(X, **reading)


def _check_lengths(signals: Signals, windows: np.ndarray) -> None:
    for index, (start, stop) in enumerate(windows):
        span = signals.samples((start, stop), f"windows[{index}]")
        if span.stop - span.start < 2:
            raise ValueError(
                f"windows[{index}]=({start:g}, {stop:g}) is too short for a covariance: it has 1 "
                f"sample at {signals.sfreq:g} Hz. Widen it."
            )


def _make_splits(
    cv: Any, classes: np.ndarray, codes: np.ndarray, groups: Any, needs_all: bool
) -> list[Split]:
    if groups is not None and np.shape(groups) != codes.shape:
        raise ValueError(f"groups has shape {np.shape(groups)}. Give one per epoch.")
    if cv is None or isinstance(cv, Integral):
        n_splits = check_integer("cv", 5 if cv is None else cv, at_least=2)
        cv = (StratifiedKFold if groups is None else StratifiedGroupKFold)(n_splits)
    splitter = check_cv(cv)
    if isinstance(splitter, StratifiedKFold | StratifiedGroupKFold):
        check_class_sizes(classes, codes, splitter.n_splits)
    elif getattr(splitter, "cv", None) is StratifiedKFold:  # its repeated form
        check_class_sizes(classes, codes, splitter.cvargs["n_splits"])
    epochs = np.arange(len(codes))
    splits = [
        (epochs[train], epochs[test]) for train, test in splitter.split(epochs, codes, groups)
    ]
    if not splits:
        raise ValueError("cv gave no split; a generator may be spent. Pass a splitter or a list.")
    for number, (train, test) in enumerate(splits):
        if not len(test) or np.intersect1d(train, test).size:
            raise ValueError(f"Split {number} of cv has no test epochs, or also trains on them.")
        for side, rows in (("training", train), ("test", test))[: 1 + needs_all]:
            if lacks := np.delete(classes, codes[rows]).tolist():
                raise ValueError(
                    f"The {side} epochs of split {number} lack the class {lacks[0]!r}. Use "
                    "stratified folds, and no more of them than the smallest class has trials."
                )
    return splits
