"""Bursts on the cortical mesh and their travelling waves (Zich et al. 2023)."""

from .._mesh import Mesh
from .._parcels import sensors_to_parcels
from .._surface_plot import plot_surface
from ._beamformer import SourceBeamformer
from ._bursts import SourceBursts, label_bursts
from ._comparisons import amplitude_width_correlation, compare_bursts
from ._controls import surrogate_test, threshold_sweep, uniform_subset, weight_control
from ._detector import SourceBurstDetector
from ._directions import DirectionMixture, fit_direction_mixture, to_common_space, watson_u2
from ._plots import plot_burst_probability, plot_directions, plot_latency
from ._propagation import Propagation, estimate_propagation
from ._simulation import SimulatedWaves, simulate_travelling_bursts
from ._source_epochs import SourceEpochs
from ._travelling import TravellingWaves

__all__ = [
    "DirectionMixture",
    "Mesh",
    "Propagation",
    "SimulatedWaves",
    "SourceBeamformer",
    "SourceBurstDetector",
    "SourceBursts",
    "SourceEpochs",
    "TravellingWaves",
    "amplitude_width_correlation",
    "compare_bursts",
    "estimate_propagation",
    "fit_direction_mixture",
    "label_bursts",
    "plot_burst_probability",
    "plot_directions",
    "plot_latency",
    "plot_surface",
    "sensors_to_parcels",
    "simulate_travelling_bursts",
    "surrogate_test",
    "threshold_sweep",
    "to_common_space",
    "uniform_subset",
    "watson_u2",
    "weight_control",
]
