"""How much each axis of the waveform space says about the task."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from .._stats.anova import f_statistic

CRITERIA = ("contrast", "modulation", "lateralisation")


@dataclass(frozen=True, eq=False)
class BurstSample:
    """Training bursts, one row each in every field."""

    waveforms: np.ndarray
    epoch: np.ndarray
    channel: np.ndarray
    label: np.ndarray
    in_task: np.ndarray
    in_baseline: np.ndarray
    hemisphere: np.ndarray  # 0 or 1 at the two channels that stand for them, else -1

    @classmethod
    def join(cls, parts: Sequence["BurstSample"]) -> "BurstSample":
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def take(self, rows: np.ndarray) -> "BurstSample":
        return BurstSample(*(getattr(self, field.name)[rows] for field in fields(self)))


def rate_axes(criterion: str, sample: BurstSample, scores: np.ndarray) -> np.ndarray:
    """The criterion's value for each column of ``scores`` (bursts, axes); higher is better."""
    if len(np.unique(sample.label[sample.in_task])) < 2:
        raise ValueError(
            "Too few bursts for kernels: fewer than two classes have any in the task window. "
            "Widen task, or use more epochs."
        )
    if criterion == "contrast":
        return _contrast(sample, scores)
    asymmetry = _asymmetry(sample, scores)
    # For two classes these are the paper's index, and its two brackets added.
    return np.abs(asymmetry.sum(axis=0)) if criterion == "modulation" else np.ptp(asymmetry, axis=0)


def _contrast(sample: BurstSample, scores: np.ndarray) -> np.ndarray:
    """F between classes of each epoch's mean score, summed over channels.

    Epochs are the unit, since the bursts of one epoch are not independent.
    """
    total = np.zeros(scores.shape[1])
    for channel in np.unique(sample.channel):
        chosen = sample.in_task & (sample.channel == channel)
        _, first, epoch = np.unique(sample.epoch[chosen], return_index=True, return_inverse=True)
        sums = np.zeros((len(first), scores.shape[1]))
        np.add.at(sums, epoch, scores[chosen])
        total += f_statistic(sums / np.bincount(epoch)[:, None], sample.label[chosen][first])
    return total


def _asymmetry(sample: BurstSample, scores: np.ndarray) -> np.ndarray:
    """Per class: how much more the mean score leaves its baseline in the first hemisphere."""

    def change(label: object, hemisphere: int) -> np.ndarray:
        own = (sample.label == label) & (sample.hemisphere == hemisphere)
        task, baseline = scores[own & sample.in_task], scores[own & sample.in_baseline]
        if not (len(task) and len(baseline)):
            raise ValueError(
                f"Too few bursts for kernels: class {label} has none at hemispheres[{hemisphere}] "
                f"in the {'baseline' if len(task) else 'task'}. Use more epochs, a longer window, "
                "or criterion='contrast'."
            )
        return np.abs(task.mean(axis=0) - baseline.mean(axis=0))

    return np.array([change(label, 0) - change(label, 1) for label in np.unique(sample.label)])
