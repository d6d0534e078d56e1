"""Time-frequency maps that are computed on demand."""

from ..signals._signals import Derived


class TimeFrequency(Derived):
    """Superlet amplitude maps."""
