"""Scores over time, information transfer rates, statistics, and whole studies."""

from ._comparison import CurveComparison, PipelineComparison, compare_curves, compare_pipelines
from ._itr import curve_maximum, information_transfer_rate
from ._predictions import HeldOut
from ._scores import TimeResolvedScores
from ._time_resolved import time_resolved_score
from ._windows import incremental_windows, sliding_windows

__all__ = [
    "CurveComparison",
    "HeldOut",
    "PipelineComparison",
    "TimeResolvedScores",
    "compare_curves",
    "compare_pipelines",
    "curve_maximum",
    "incremental_windows",
    "information_transfer_rate",
    "sliding_windows",
    "time_resolved_score",
]
