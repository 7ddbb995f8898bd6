"""`-v` and `-vv`: the log of the `planner` loggers, on standard error."""

import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Annotated

import typer

from planner.cli.output import note

VerboseOption = Annotated[
    int,
    typer.Option(
        "-v",
        "--verbose",
        count=True,
        show_default=False,
        help="Log what is decided. Twice, log every serial line too.",
    ),
]


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(f"[{record.relativeCreated / 1000:7.3f}] {record.getMessage()}")


_HANDLER = _Handler()


@contextmanager
def logged(verbosity: int) -> Iterator[None]:
    """Nested uses add up, so a -v before the command's name and one after it make -vv."""
    logger = logging.getLogger("planner")
    level, handlers = logger.level, logger.handlers[:]
    if verbosity:
        logger.setLevel(logging.DEBUG if verbosity > 1 or _HANDLER in handlers else logging.INFO)
        logger.addHandler(_HANDLER)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.handlers = handlers


def with_verbose(command: Callable[..., None]) -> Callable[..., None]:
    """The command, taking -v as well."""

    @wraps(command)
    def logging_command(verbose: int, **values: object) -> None:
        with logged(verbose):
            command(**values)

    option = inspect.Parameter("verbose", inspect.Parameter.KEYWORD_ONLY, default=0, annotation=VerboseOption)
    parameters = [*inspect.signature(command).parameters.values(), option]
    logging_command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    logging_command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return logging_command
