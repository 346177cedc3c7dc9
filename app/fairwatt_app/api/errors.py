"""Puts the errors of the commands' code into the terms of a Python caller."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from fairwatt.errors import DependencyError, InputError
from fairwatt.runtime.full_disk import full_disk_reported

_SAME_NAME = (
    "out config engine kafka redis partitions workers tariff price member members days seed start timezone bidding"
)
_KEYWORDS = {"from": "first", "to": "last", "period-minutes": "period_minutes"} | {n: n for n in _SAME_NAME.split()}
_OPTION = re.compile(rf"(?<!\S)--({'|'.join(_KEYWORDS)})(?![\w/-])")


def with_keywords(message: str) -> str:
    """
    >>> with_keywords("choose other days with --from and --to")
    'choose other days with `first` and `last`'
    """
    return _OPTION.sub(lambda option: f"`{_KEYWORDS[option[1]]}`", message)


@contextmanager
def python_errors() -> Iterator[None]:
    """Messages name keyword arguments in place of options, and an interruption is always a KeyboardInterrupt."""
    try:
        with full_disk_reported():
            yield
    except (InputError, DependencyError) as error:
        error.args = (with_keywords(str(error)),)
        raise
    except RuntimeError as error:
        if str(error) != "Query interrupted":  # This is what DuckDB makes of a Ctrl-C during a query.
            raise
        raise KeyboardInterrupt from None
