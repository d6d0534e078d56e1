"""The fields that each of our stored classes can have, read from its source."""

import ast
import dataclasses
import inspect

from burstlearn._persistence._classes import OWN, resolve


def fields_of(cls):
    """A dataclass's fields, or whatever a method sets on self, under any condition."""
    if dataclasses.is_dataclass(cls):
        return sorted(field.name for field in dataclasses.fields(cls))
    own = [base for base in cls.__mro__ if base.__module__.startswith("burstlearn.")]
    nodes = (node for base in own for node in ast.walk(ast.parse(inspect.getsource(base))))
    return sorted(
        {
            node.attr
            for node in nodes
            if isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and getattr(node.value, "id", None) == "self"
        }
    )


def current_fields():
    return {name: fields_of(resolve(path)) for name, path in OWN.items()}
