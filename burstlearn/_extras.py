"""Imports of optional dependencies."""

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import an optional module, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which did not import ({error}). Install the "
            f'{extra!r} extra: pip install ".[{extra}]" in burstlearn\'s source folder.'
        ) from error
