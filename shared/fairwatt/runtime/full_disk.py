"""Says that a disk is full, in whatever way a library reported it."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from fairwatt.errors import DependencyError

_REASONS = tuple(map(os.strerror, (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)))
_QUOTED_PATH = re.compile(r"""["'](/[^"']+)["']""")


@contextmanager
def full_disk_reported() -> Iterator[None]:
    """DuckDB and Polars pass on only the system's words, in errors of their own."""
    try:
        yield
    except DependencyError:
        raise
    except Exception as error:
        for cause in _causes(error):
            if reason := next((reason for reason in _REASONS if reason in str(cause)), None):
                where = f" {path[1]}" if (path := _QUOTED_PATH.search(str(cause))) else ""
                raise DependencyError(f"cannot write{where}: {reason}; make room on that disk, and try again") from None
        raise


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__
