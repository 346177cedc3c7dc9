"""A study's document, together with the page that it was written to."""

from pathlib import Path
from typing import NamedTuple

from fairwatt.reporting.document import Document


class WrittenPage(NamedTuple):
    document: Document
    path: Path


def write_page(document: Document, path: Path) -> WrittenPage:
    document.write(path)
    return WrittenPage(document, path)
