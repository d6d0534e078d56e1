"""Bursts on the cortical mesh and their travelling waves (Zich et al. 2023)."""

from .._mesh import Mesh
from .._surface_plot import plot_surface

__all__ = ["Mesh", "plot_surface"]
