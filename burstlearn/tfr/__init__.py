"""Time-frequency transforms, and how long rhythms last."""

from ._lagged_coherence import lagged_coherence, suggest_waveform_length
from ._superlet import superlet

__all__ = ["lagged_coherence", "suggest_waveform_length", "superlet"]
