"""The three kinds of error, sorted by what happens next, and the one kind of warning."""

EXIT_BOOKS = 3  # The exit code after a BooksError, which starting the process again cannot mend.
EXIT_DEFECT = 4  # The exit code after an error that nobody foresaw.


class InputError(Exception):
    """The input is unusable. The message names the file, line or field, and the fix."""


class DependencyError(Exception):
    """Kafka, Redis or another program is away. Nothing is lost: the work is tried again."""


class BooksError(Exception):
    """An invariant is broken, so carrying on could pay the wrong amount. The service stops."""


class InputWarning(UserWarning):
    """The input could be used, but the results may not be what was meant, or may leave some periods out."""
