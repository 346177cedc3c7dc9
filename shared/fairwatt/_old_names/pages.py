"""The functions that `fairwatt.charts` had before documents became a class."""

from collections.abc import Sequence
from pathlib import Path

from markupsafe import Markup

from fairwatt.reporting.document import Document, Section


def page(title: str, sections: Sequence[Section], *, subtitle: str = "") -> Markup:
    return Document(title, sections, subtitle).html()


def write_page(path: Path, title: str, sections: Sequence[Section], *, subtitle: str = "") -> None:
    Document(title, sections, subtitle).write(path)
