"""Bursts against behaviour."""
