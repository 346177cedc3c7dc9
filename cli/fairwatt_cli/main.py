"""Finds the commands, and turns expected errors into a message and an exit code."""

import atexit
import gc
import pkgutil
import signal
import sys
from importlib import import_module

import typer
from typer.core import TyperGroup

from fairwatt.errors import EXIT_BOOKS, BooksError, DependencyError, InputError
from fairwatt.runtime.full_disk import full_disk_reported
from fairwatt_cli import commands
from fairwatt_cli.commands import trial
from fairwatt_cli.help import CommandsByTask

_INSTALL_THE_REST = "`make demo` installs only a part of Fairwatt, and `make install` the rest."


def _group(description: str, layout: type[TyperGroup] = TyperGroup) -> typer.Typer:
    return typer.Typer(
        cls=layout,
        help=description,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def build_app() -> typer.Typer:
    app = _group("The back office of a cooperative that sells as one power plant.", CommandsByTask)
    study = _group("Run an experiment from the papers.")
    app.add_typer(study, name="study")
    for module in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{module.name}").command
        name = module.name.rstrip("_").replace("_", "-")
        group = study if name.startswith("study-") else app
        group.command(name.removeprefix("study-"), short_help=command.__doc__.splitlines()[0])(command)
    app.command("pilot", short_help="Another name for `trial`.")(trial.command)
    return app


def main() -> None:
    # Unwinding on SIGTERM stops the servers and workers that a command has started.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    # Handlers make many short-lived objects and few cycles, so frequent collections would be wasted.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # Or Python would search all that is left for cycles, several times, as it exits.
    try:
        with full_disk_reported():
            build_app()(prog_name="fairwatt")
    except BooksError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(EXIT_BOOKS)
    except (InputError, DependencyError) as error:
        sys.exit(f"Error: {error}")
    except ModuleNotFoundError as error:
        sys.exit(f"Error: this needs the library '{error.name}', which is not installed. {_INSTALL_THE_REST}")
    except RuntimeError as error:
        if str(error) != "Query interrupted":  # What DuckDB makes of a Ctrl-C or SIGTERM during a query.
            raise
        sys.exit(130)
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}" if error.filename else f"Error: {error}")
