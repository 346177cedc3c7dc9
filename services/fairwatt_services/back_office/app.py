"""The back office as one web application: the API, the pages, health and metrics."""

from importlib import import_module
from importlib.util import find_spec

from fastapi import FastAPI

from fairwatt_services.back_office.api.limits import Limits
from fairwatt_services.back_office.office import Office

PAGES = "fairwatt_services.back_office.web"


def create_app(office: Office) -> FastAPI:
    """The pages own every path outside /api/, /docs, /openapi.json, /health, /ready and /metrics.

    The API's routes answer their own errors, so the pages may register exception handlers on the app; but one
    for 404 or 405 should answer JSON under /api/.
    """
    app = FastAPI(title="Fairwatt", docs_url=None, redoc_url=None)
    app.state.office = office
    if find_spec(PAGES) and hasattr(pages := import_module(PAGES), "install"):
        pages.install(app, office)
    app.add_middleware(Limits, office=office)
    return app
