"""How commands write to the terminal: results to standard output, and notices and progress to standard error."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fairwatt.reporting.document import TEXT_WIDTH, Document
from fairwatt_app.callbacks import Progress, ignore


def say(text: str) -> None:
    """Writes the text at once, so that a program that follows a running command sees it."""
    print(text, flush=True)


def notice(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def show(document: Document, page: Path | None = None) -> None:
    """`page` is where the results were written as HTML."""
    width = min(shutil.get_terminal_size().columns, TEXT_WIDTH) if sys.stdout.isatty() else TEXT_WIDTH
    say(document.text(width))
    if page:
        say(f"\nThe results are in {page.parent}; start with {page.name}.")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Gives a callback that draws a bar, if standard error is a terminal. The bar is erased at the end."""
    if not sys.stderr.isatty():
        yield ignore
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda done, total, stage: bar.update(task, completed=done, total=total, description=stage)
