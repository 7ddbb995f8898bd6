"""The libraries of the `gis` extra, which are large and so installed only by those who need them."""

from importlib import import_module
from os import PathLike
from types import ModuleType

from planner.model.errors import InputError


def gis_library(name: str, what: str, path: str | PathLike[str] | None = None) -> ModuleType:
    """Import the module `name`, or say how to install it. `what` it reads is such as "a Shapefile"."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"reading {what} needs the gis extra: pip install 'relayplan[gis]'", path) from None
