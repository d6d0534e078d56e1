"""Kernels made of burst waveforms."""
