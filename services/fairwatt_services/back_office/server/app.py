"""The back office as one web application: the API, the pages, health and metrics."""

import asyncio
from functools import partial

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse

from fairwatt.runtime.monitoring.monitor import Monitor
from fairwatt.runtime.monitoring.server import PATHS, answer
from fairwatt_services.back_office import web
from fairwatt_services.back_office.api import (
    adjustments,
    books,
    completeness,
    dispatch,
    documents,
    results,
    sending,
    tokens,
    trader,
    uploads,
)
from fairwatt_services.back_office.api.reference import reference_page
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.server.limits import Limits

DESCRIPTION = (
    "Every route needs the header 'Authorization: Bearer TOKEN'. Times are ISO 8601 with a zone, energy is in kWh "
    "for one period, and prices are per MWh. A route that takes JSON takes one object or a list of them."
)


def create_app(office: Office, monitor: Monitor | None = None) -> FastAPI:
    """The pages own every path outside /api/, /docs, /openapi.json, /health, /ready and /metrics."""
    app = FastAPI(title="Fairwatt", version="1", description=DESCRIPTION, docs_url=None, redoc_url=None)
    app.state.office = office
    app.state.streams = dispatch.Streams(office)
    app.state.large_bodies = asyncio.Semaphore(2)
    for module in (sending, uploads, results, completeness, dispatch, books, adjustments, trader, documents, tokens):
        app.include_router(module.routes)
    app.add_route("/docs", _docs, include_in_schema=False)
    for path in PATHS:
        app.add_route(path, partial(_probe, path, monitor), ["GET"], path, include_in_schema=False)
    web.install(app, office)
    app.add_middleware(Limits, office=office)
    return app


def _docs(request: Request) -> Response:
    return HTMLResponse(reference_page(request.app.openapi(), request.app.state.office.serving))


def _probe(path: str, monitor: Monitor | None, _: Request) -> Response:
    status, content_type, body = answer(path, monitor)
    return Response(body, status, media_type=content_type)
