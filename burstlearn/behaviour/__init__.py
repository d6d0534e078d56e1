"""Bursts against behaviour, after Torrecillos et al. 2018."""

from ._contacts import rank_contacts
from ._kinematics import measure_movements
from ._models import MixedModel, compare_models, fit_mixed_model
from ._montage import bipolar_montage
from ._simulation import simulate_reaching
from ._study import BurstStudy
from ._windows import bursts_in_bins, bursts_in_window

__all__ = [
    "BurstStudy",
    "MixedModel",
    "bipolar_montage",
    "bursts_in_bins",
    "bursts_in_window",
    "compare_models",
    "fit_mixed_model",
    "measure_movements",
    "rank_contacts",
    "simulate_reaching",
]
