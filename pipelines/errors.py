"""Failures that are not the input's fault, and optional dependencies."""

import importlib
from types import ModuleType

from relcore.errors import InputError


class RunError(RuntimeError):
    """Something outside the input stopped the run: a server, a disk, a file that would not hold still."""


def extra(module: str, name: str) -> ModuleType:
    """Import a module that comes with an extra, or say what to install."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'this needs the {name} extra, relbands[{name}]. In a clone of relbands, run: pip install ".[{name}]"'
        ) from None
