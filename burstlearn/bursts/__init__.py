"""Burst detection and burst rates."""

from ._rates import rate_curves
from ._threshold import learn_threshold_factor

__all__ = ["learn_threshold_factor", "rate_curves"]
