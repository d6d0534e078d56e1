"""Bursts on the cortical mesh and their travelling waves (Zich et al. 2023)."""
