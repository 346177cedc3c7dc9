"""How large a file may be."""

from dataclasses import dataclass

MAX_BYTES = 2_000_000_000
PIECE_BYTES = 8_000_000  # A replay reads a file of more than twice this size in pieces, and then it may have any size.
MAX_UNPACKED_BYTES = 500_000_000
MAX_ARCHIVE_ENTRIES = 2_000
MAX_ROWS = 50_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 500_000_000
MAX_WORKBOOK_CELLS = 30_000_000
MAX_DOCUMENT_VALUES = 10_000_000
MAX_REPLY_PRICES = 500_000
MAX_HEAD_LINE_BYTES = 1_000_000
MAX_UPLOAD_PERIODS = 20_000
MAX_QUANTILES = 199
MAX_ROW_DAYS = 31
MAX_ID_CHARACTERS = 64
MAX_NAME_CHARACTERS = 200
HEAD_ROWS = 60  # The header must be among this many rows that are not blank.


@dataclass(frozen=True)
class Limits:
    """The limits on one file. `document_values` counts the values of JSON, or the elements of XML and HTML."""

    rows: int
    cells: int
    workbook_cells: int
    document_values: int
    unpacked_bytes: int
    periods: int = MAX_ROWS


def limits_for(max_rows: int | None) -> Limits:
    """The usual limits, or lower ones in proportion to the rows that an upload may have.

    >>> limits_for(1_000_000).cells
    4000000
    """
    if max_rows is None:
        return Limits(MAX_ROWS, MAX_CELLS, MAX_WORKBOOK_CELLS, MAX_DOCUMENT_VALUES, MAX_UNPACKED_BYTES)
    scale = max(max_rows, 100_000)  # A file of few rows may still be wide.
    return Limits(
        rows=min(max_rows, MAX_ROWS),
        cells=min(4 * scale, MAX_CELLS),
        workbook_cells=min(2 * scale, MAX_WORKBOOK_CELLS),
        document_values=min(scale // 2, MAX_DOCUMENT_VALUES),
        unpacked_bytes=min(80 * scale, MAX_UNPACKED_BYTES),
        periods=MAX_UPLOAD_PERIODS,
    )
