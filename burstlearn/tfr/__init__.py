"""Time-frequency transforms."""

from ._superlet import superlet

__all__ = ["superlet"]
