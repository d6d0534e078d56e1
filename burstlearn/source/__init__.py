"""Bursts in source space: travelling waves and cortical layers."""

from ._laminar import *  # noqa: F403
from ._waves import *  # noqa: F403
