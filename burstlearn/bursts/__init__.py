"""Burst detection and burst rates."""
