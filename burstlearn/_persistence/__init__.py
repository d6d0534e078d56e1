"""Model files: a zip of JSON and .npy, from which only listed classes are built."""

from ._archive import load, save

__all__ = ["load", "save"]
