"""The templates, and the words and filters that they may use."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.responses import HTMLResponse, Response

from fairwatt.reporting import formats
from fairwatt.rules.periods import format_instant
from fairwatt.rules.reviews import percent
from fairwatt_services.back_office.books.money.statements import reference_of
from fairwatt_services.back_office.books.money.units import month_name
from fairwatt_services.back_office.web import words

_FORMATS = ("count", "number", "brief", "kwh", "energy", "change")
_WORDS = ("flags", "long_day", "price_names", "sentence")
_MEMBER_PAGES = {
    "/member": "Overview",
    "/member/payments": "Payments",
    "/member/completeness": "Readings",
    "/member/statements": "Statements",
    "/member/rejections": "Rejections",
    "/member/terms": "Terms",
}


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("fairwatt_services.back_office.web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: "" if value is None else value,
    )
    environment.filters |= {name: getattr(formats, name) for name in _FORMATS}
    environment.filters |= {name: getattr(words, name) for name in _WORDS}
    environment.filters |= {"iso": format_instant, "month_name": month_name, "percent": percent}
    environment.globals.update(url=words.url, reference_of=reference_of, member_pages=_MEMBER_PAGES)
    return environment


def render(template: str, status: int = 200, /, **context: Any) -> Response:
    return HTMLResponse(_templates().get_template(f"{template}.html").render(context), status)
