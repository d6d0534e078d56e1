"""The ``burstlearn`` command."""

from ._main import main

__all__ = ["main"]
