"""`firmware`: the module that makes an application take configs, and how to build it in."""

from pathlib import Path

from planner.model.files import StrPath
from planner.motes.firmware import MODULE, write_module


def write_firmware(folder: StrPath, system: str, force: bool = False) -> tuple[Path, list[str]]:
    """Write the module. Returns its folder, and the lines that the application's Makefile needs."""
    module = write_module(folder, system, force).resolve()
    if system == "riot":
        return module, [f"EXTERNAL_MODULE_DIRS += {module.parent}", f"USEMODULE += {MODULE}"]
    return module, [f"MODULES_REL += {module}"]
