"""Simulated motor-imagery EEG, and recordings in local files."""

from ._simulation import SimulatedImagery, simulate_motor_imagery

__all__ = ["SimulatedImagery", "simulate_motor_imagery"]
