"""A day's offers as the file for the trader."""

from starlette.responses import Response

from fairwatt_services.back_office.books.documents.offers import OffersForm
from fairwatt_services.back_office.office.books import offers_download
from fairwatt_services.back_office.web.page_request import NotFoundError, PageRequest


def as_csv(request: PageRequest) -> Response:
    return _file(request, "csv")


def as_workbook(request: PageRequest) -> Response:
    return _file(request, "xlsx")


def _file(request: PageRequest, form: OffersForm) -> Response:
    if (file := offers_download(request.office, request.query.day("day") or request.today, form)) is None:
        raise NotFoundError("this day has no offers yet")
    return file
