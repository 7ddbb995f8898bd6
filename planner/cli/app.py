"""Registers the commands, and turns errors into messages and exit statuses."""

import atexit
import gc
import importlib
import io
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from planner.cli.output import note, say
from planner.cli.verbose import VerboseOption, logged, with_verbose
from planner.model.errors import InputError, RelayplanError

# Each module defines `command`, and imports its heavy dependencies inside it so that --help stays quick.
COMMANDS = {
    "Plan": ("demo", "plan", "verify", "paths", "link", "sweep", "devices"),
    "Deploy": (
        "export",
        "firmware",
        "simulate",
        "scan",
        "push",
        "status",
        "pull",
        "restore",
        "blank",
        "conform",
    ),
    "Measure": ("walk", "survey", "validate", "repair", "update"),
}


class _PlainHelp:
    """Help shows what to type (FILE, two-way|one-way), and never Python's name for it, such as <path>."""

    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        for param in self.get_params(ctx):
            if hasattr(param, "display_type_rich"):  # older typers show no such names
                takes_value = param.param_type_name == "option" and not (param.is_flag or param.count)
                shown = param.display_type_rich(ctx).strip("<>") if takes_value else ""
                param.display_type_rich = lambda ctx, shown=shown: shown
        super().format_help(ctx, formatter)  # type: ignore[misc]


class _Group(_PlainHelp, TyperGroup):
    pass


class _Command(_PlainHelp, TyperCommand):
    pass


app = typer.Typer(
    cls=_Group, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"relayplan {version('relayplan')}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    verbose: VerboseOption = 0,
) -> None:
    """Place few relays, with a proven bound, so that a sensor network survives any k-1 node failures.

    Start with `relayplan demo`. Exit status: 0 holds, 1 a check or transfer failed, 2 bad input.
    """
    context.with_resource(logged(verbose))


for _panel, _names in COMMANDS.items():
    for _name in _names:
        _module = importlib.import_module(f"planner.cli.{_name}")
        app.command(_name, cls=_Command, rich_help_panel=_panel)(with_verbose(_module.command))


def main() -> None:
    # Imports leave a great many objects and no garbage; looking through them takes a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the cores that kernels need
    if sys.stdout is None or sys.stderr is None:  # closed by the shell
        nowhere = Path(os.devnull).open("w")  # noqa: SIM115 (it lasts as long as the process)
        sys.stdout, sys.stderr = sys.stdout or nowhere, sys.stderr or nowhere
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # any id prints, whatever the terminal's encoding
    try:
        app(prog_name="relayplan")
    except RelayplanError as error:
        note(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again at exit
        sys.exit(1)
    except OSError as error:
        note(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        sys.exit(2)
    except MemoryError:
        note("error: out of memory; try a smaller input")
        sys.exit(1)
