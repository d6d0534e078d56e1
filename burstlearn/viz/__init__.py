"""Plots. Each takes axes and returns the figure."""

from ._behaviour import *  # noqa: F403
from ._decoding import *  # noqa: F403
from ._states import *  # noqa: F403
