"""The C sources: drop-in modules for RIOT and Contiki-NG, and the build of the simulated mote."""

import hashlib
import os
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from planner.config.sizing import Sizing
from planner.model import InputError, RelayplanError
from planner.model.files import StrPath, write_atomic
from planner.model.limits import MAX_TABLE_SIZE, check_choice
from planner.model.resources import resource_dir

SYSTEMS = ("riot", "contiki-ng")
MODULE = "relayplan"

_TEMPLATE = ".j2"


def sources(*parts: str) -> list[Path]:
    """The files of these folders of firmware_templates/ that are used as they are."""
    return [path for path in _files(parts) if path.suffix != _TEMPLATE]


def write_module(folder: StrPath, system: str, force: bool = False, sizing: Sizing | None = None) -> Path:
    """Write FOLDER/relayplan, and return it. Sources that differ from ours are replaced only if forced.

    Each NAME.j2 of the core and the system becomes NAME, filled in from `sizing`; without one, NAME goes.
    """
    check_choice("--os", system, SYSTEMS)
    module = Path(folder) / MODULE
    files = {module / path.name: path.read_bytes() for path in sources("core", system)}
    ours = {module / path.name for path in sources(*SYSTEMS)}
    if any(path.exists() for path in ours - files.keys()):
        raise InputError("this holds the module for another system; choose another folder", module)
    edited = [path.name for path, data in files.items() if path.is_file() and path.read_bytes() != data]
    if edited and not force:
        raise InputError(f"{', '.join(edited)} differ from this release's; --force replaces them", module)
    for path, data in files.items():
        write_atomic(path, data)
    for template in _files(("core", system)):
        if template.suffix == _TEMPLATE and sizing:
            write_atomic(module / template.stem, _render(template, sizing))
        elif template.suffix == _TEMPLATE:
            (module / template.stem).unlink(missing_ok=True)
    return module


def is_sized(folder: StrPath) -> bool:
    """Whether FOLDER/relayplan was written for a plan."""
    return (Path(folder) / MODULE / "rp_plan.h").is_file()


def _files(parts: Sequence[str]) -> list[Path]:
    root = resource_dir("firmware_templates")
    return [path for part in parts for path in sorted((root / part).iterdir()) if path.is_file()]


def _render(template: Path, sizing: Sizing) -> str:
    import jinja2  # which the serial commands need not load

    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
    )
    environment.filters["hex_byte"] = "0x{:02x}".format
    return environment.from_string(template.read_text(encoding="utf-8")).render(sizing=sizing)


def build_host_mote(folder: Path, flags: Sequence[str] = ("-O1",)) -> Path:
    """Compile the core with the host port, unless `folder` has that very build already."""
    files = sources("core", "host")
    digest = hashlib.sha256(repr((flags, [path.read_bytes() for path in files], os.uname()[::4])).encode())
    program = folder.resolve() / f"mote-{digest.hexdigest()[:12]}"
    if os.access(program, os.X_OK):
        return program
    unfinished = program.with_suffix(f".{os.getpid()}.tmp")
    command = [*_compiler(), "-std=c99", *flags, f"-DRELAYPLAN_MAX_NEIGHBORS={MAX_TABLE_SIZE}"]
    command += ["-DRELAYPLAN_SIMULATED", "-DRELAYPLAN_AIR=1", f"-I{files[0].parent}"]
    command += [str(path) for path in files if path.suffix == ".c"]
    try:
        done = subprocess.run([*command, "-o", unfinished], capture_output=True, text=True, errors="replace")
        if done.returncode or not unfinished.exists():
            complaint = " ".join(done.stderr.split())[:400]
            raise RelayplanError(
                f"the C compiler {command[0]} could not build the simulated mote ({complaint}); "
                "install the C library's headers, or set CC to another compiler"
            )
        unfinished.replace(program)
    finally:
        unfinished.unlink(missing_ok=True)
    return program


def _compiler() -> list[str]:
    chosen = shlex.split(os.environ.get("CC", ""))
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    missing = f"CC names {chosen[0]}, which was not found" if chosen else "none was found"
    raise InputError(
        f"simulated motes need a C compiler, but {missing}; install gcc or clang "
        "(`sudo apt install build-essential`, or `xcode-select --install`), or set CC"
    )
