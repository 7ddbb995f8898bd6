"""Finds the data folders, which sit inside the package in a wheel and beside it in a checkout."""

from pathlib import Path
from typing import Literal


def resource_dir(name: Literal["devices", "firmware_templates"]) -> Path:
    package = Path(__file__).resolve().parent.parent
    bundled = package / "_bundled" / name
    return bundled if bundled.is_dir() else package.parent / name
