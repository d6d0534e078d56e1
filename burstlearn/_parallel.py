"""Threads for work whose kernels release the GIL."""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, TypeVar

import joblib
import numpy as np

T = TypeVar("T")


def count_workers(n_jobs: Any) -> int:
    """The number of workers that joblib means by ``n_jobs``."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs={n_jobs!r} is not valid. Pass None, a count, or -1 for all.")
    return 1 if n_jobs is None else int(joblib.effective_n_jobs(n_jobs))


def split_evenly(length: int, n_parts: int) -> list[slice]:
    """At most ``n_parts`` slices that cover ``range(length)``."""
    edges = np.linspace(0, length, min(n_parts, length) + 1).astype(int).tolist()
    return list(map(slice, edges[:-1], edges[1:]))


def map_threads(function: Callable[..., T], tasks: Sequence[tuple], n_jobs: Any) -> list[T]:
    """``function(*task)`` for each task, in order."""
    n_workers = min(count_workers(n_jobs), len(tasks))
    if n_workers <= 1:
        return [function(*task) for task in tasks]
    run = joblib.Parallel(n_workers, require="sharedmem")
    return list(run(joblib.delayed(function)(*task) for task in tasks))
