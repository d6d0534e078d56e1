"""The steps that a fitted estimator really runs."""

from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline


def fitted_steps(estimator: Any, *, thaw: bool) -> list[Any]:
    """In order, out of nested pipelines and searches, and with ``thaw`` out of frozen steps."""
    if estimator is None or isinstance(estimator, str):  # "passthrough"
        return []
    if isinstance(estimator, FrozenEstimator):
        return fitted_steps(estimator.estimator, thaw=thaw) if thaw else [estimator]
    if isinstance(estimator, Pipeline):
        return [inner for _, step in estimator.steps for inner in fitted_steps(step, thaw=thaw)]
    if hasattr(estimator, "best_estimator_"):
        return fitted_steps(estimator.best_estimator_, thaw=thaw)
    return [estimator]
