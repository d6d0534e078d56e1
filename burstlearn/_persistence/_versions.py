"""The version of the file format, and how older files are brought up to it.

To change what a stored class keeps: raise VERSION, add the migration from the old version, and run
``python -m tests.persistence.make_files``. Files of older versions stay in the tests for good.
"""

from collections.abc import Callable
from typing import Any

State = dict[str, Any]

VERSION = 1

# MIGRATIONS[n] takes the stored name and state of any object in a file of version n, and gives
# those of version n + 1. The objects inside that state are already built, as today's classes.
MIGRATIONS: dict[int, Callable[[str, State], tuple[str, State]]] = {}


def migrate(name: str, state: State, version: int) -> tuple[str, State]:
    """The name and the state that today's release would have stored."""
    for old in range(version, VERSION):
        name, state = MIGRATIONS[old](name, state)
    return name, state
