"""Which cortical depth drives a burst at each moment (Bonaiuto et al. 2021)."""

from ._align import align_bursts, compare_burst_amplitudes
from ._biophysics import simulate_hnn_moments
from ._free_energy import reml_free_energy
from ._group import LaminarEvidence, sum_laminar_evidence
from ._inference import LaminarInference
from ._model import LaminarModel
from ._plots import (
    plot_aligned_bursts,
    plot_laminar_evidence,
    plot_laminar_localiser,
    plot_laminar_sweep,
)
from ._simulate import laminar_moments, simulate_laminar_bursts
from ._sweep import laminar_sweep
from ._woody import woody_shifts

__all__ = [
    "LaminarEvidence",
    "LaminarInference",
    "LaminarModel",
    "align_bursts",
    "compare_burst_amplitudes",
    "laminar_moments",
    "laminar_sweep",
    "plot_aligned_bursts",
    "plot_laminar_evidence",
    "plot_laminar_localiser",
    "plot_laminar_sweep",
    "reml_free_energy",
    "simulate_hnn_moments",
    "simulate_laminar_bursts",
    "sum_laminar_evidence",
    "woody_shifts",
]
