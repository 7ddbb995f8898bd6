"""Results go to standard output; progress and warnings go to standard error.

Users' text is printed as text: no markup is read, and control characters are shown as escapes.
"""

import json
import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from planner.model.text import printable as printable

PlanArgument = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan, as `plan` or `repair` wrote it.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON, for scripts.")]
FullOption = Annotated[bool, typer.Option("--full", help="Print every detail.")]


def say(line: str = "") -> None:
    print(printable(line), flush=True)


def note(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def warn(line: str) -> None:
    note(f"warning: {line}")


def typed(*words: str) -> str:
    """A command as this system's shell takes it. cmd.exe knows no single quotes."""
    if sys.platform != "win32":
        return shlex.join(words)
    plain = re.compile(r"[\w./\\:-]+")
    return " ".join(word if plain.fullmatch(word) else '"' + word.replace('"', '""') + '"' for word in words)


def say_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False), flush=True)


def say_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(Text(printable(heading)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    # Piped output is never wrapped, so that one row stays one line for grep.
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)
