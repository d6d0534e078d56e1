"""Scores over time, information transfer rates, statistics, controls, and whole studies."""

from ._comparison import CurveComparison, PipelineComparison, compare_curves, compare_pipelines
from ._controls import run_controls
from ._datasets import StudyDataset, open_dataset
from ._harness import run_study
from ._itr import curve_maximum, information_transfer_rate
from ._named_pipelines import PIPELINE_FOLDER
from ._predictions import HeldOut
from ._protocols import PAPER_DATASETS, Protocol
from ._scores import TimeResolvedScores
from ._study import Study
from ._time_resolved import time_resolved_score
from ._windows import incremental_windows, sliding_windows

__all__ = [
    "PAPER_DATASETS",
    "PIPELINE_FOLDER",
    "CurveComparison",
    "HeldOut",
    "PipelineComparison",
    "Protocol",
    "Study",
    "StudyDataset",
    "TimeResolvedScores",
    "compare_curves",
    "compare_pipelines",
    "curve_maximum",
    "incremental_windows",
    "information_transfer_rate",
    "open_dataset",
    "run_controls",
    "run_study",
    "sliding_windows",
    "time_resolved_score",
]
