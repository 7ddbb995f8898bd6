"""Site files and ground files, read into the model. docs/sites.md describes what they may hold."""

from planner.inputs.sites.ground import read_ground
from planner.inputs.sites.reader import read_site

__all__ = ["read_ground", "read_site"]
