"""Simulated motor-imagery EEG, and recordings in local files."""

from ._simulation import SimulatedImagery, simulate_motor_imagery
from ._trials import read_recordings

__all__ = ["SimulatedImagery", "read_recordings", "simulate_motor_imagery"]
