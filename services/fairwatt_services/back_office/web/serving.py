"""What every request goes through: the session, the role, the check of a form's origin, errors and headers."""

import hmac
import re
from collections.abc import Awaitable, Callable
from importlib.resources import files

from fastapi import FastAPI
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response

from fairwatt.errors import DependencyError, InputError
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import ForbiddenError, authenticate, holder_of, require_operator
from fairwatt_services.back_office.web.drafts import Drafts
from fairwatt_services.back_office.web.fields import Fields, Upload
from fairwatt_services.back_office.web.page_request import NotFoundError, PageRequest
from fairwatt_services.back_office.web.rendering import render
from fairwatt_services.back_office.web.routes import FORMS, PAGES, Form, Page
from fairwatt_services.back_office.web.sessions import Sessions, new_cookie
from fairwatt_services.back_office.web.words import url

Handler = Callable[[Request, Fields], Response]

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
ASSETS = {"office.css": "text/css", "office.js": "text/javascript", "icon.svg": "image/svg+xml"}
STATUSES = {ForbiddenError: 403, NotFoundError: 404, DependencyError: 503}
TITLES = {400: "That cannot be done", 403: "Not allowed", 404: "Not found", 503: "Not available just now"}


def install(app: FastAPI, office: Office) -> None:
    site = Site(office)
    routes: list[tuple[str, str, Handler]] = [
        ("GET", "/sign-in", site.sign_in_page),
        ("POST", "/sign-in", site.sign_in),
        ("POST", "/sign-out", site.sign_out),
        *(("GET", f"/assets/{name}", _asset(name, kind)) for name, kind in ASSETS.items()),
        *(("GET", page.path, site.guarded(page)) for page in PAGES),
        *(("POST", form.path, site.guarded(form)) for form in FORMS),
    ]
    for method, path, handler in routes:
        app.add_route(path, site.endpoint(handler), [method], include_in_schema=False)
    for status in (404, 405):
        app.add_exception_handler(status, _no_route)


class Site:
    def __init__(self, office: Office) -> None:
        self._office = office
        self._sessions = Sessions()
        self._drafts = Drafts()

    def endpoint(self, handler: Handler) -> Callable[[Request], Awaitable[Response]]:
        async def answer(request: Request) -> Response:
            try:
                form = await self._checked_form(request) if request.method == "POST" else Fields()
                response = await run_in_threadpool(handler, request, form)
            except (InputError, DependencyError) as error:
                response = _error_page(STATUSES.get(type(error), 400), str(error))
            except HTTPException as error:
                response = _error_page(error.status_code, error.detail)
            return _secured(response, request)

        return answer

    def guarded(self, route: Page | Form) -> Handler:
        def handle(request: Request, form: Fields) -> Response:
            session = self._sessions.find(_cookie(request))
            if session is None or (who := holder_of(self._office, session.token_id)) is None:
                wanted = url(route.path, **request.query_params) if isinstance(route, Page) else "/"
                return RedirectResponse(url("/sign-in", next=None if wanted == "/" else wanted), 303)
            if not route.for_members:
                require_operator(who)
            who = who.acting_as(session.plant).acting_as(request.query_params.get("member"))
            session.plant = who.member
            with self._office.ledger.cursor() as ledger:
                csrf = self._sessions.csrf_of(_cookie(request))
                query = Fields(dict(request.query_params))
                asked = PageRequest(self._office, ledger, who, session, csrf, route.path, query, form, self._drafts)
                return _run(route, asked)

        return handle

    def sign_in_page(self, request: Request, form: Fields, error: str = "") -> Response:
        cookie = _cookie(request) or new_cookie()
        context = {"csrf": self._sessions.csrf_of(cookie), "next": request.query_params.get("next"), "error": error}
        return _with_cookie(render("sign_in", 401 if error else 200, **context), request, cookie)

    def sign_in(self, request: Request, form: Fields) -> Response:
        who = authenticate(self._office, form.text("token"))
        if who is None:
            return self.sign_in_page(request, form, "That token is unknown, or has been revoked.")
        if not who.is_operator and who.member is None:
            return self.sign_in_page(request, form, "That token is for a program that uses the API, and has no pages.")
        self._sessions.end(_cookie(request))
        wanted = request.query_params.get("next", "")
        response = RedirectResponse(wanted if re.fullmatch(r"/[a-z][\w/.?=&%+~-]*", wanted, re.ASCII) else "/", 303)
        return _with_cookie(response, request, self._sessions.start(who.token_id))

    def sign_out(self, request: Request, form: Fields) -> Response:
        self._sessions.end(_cookie(request))
        return RedirectResponse("/sign-in", 303)

    async def _checked_form(self, request: Request) -> Fields:
        if _is_cross_site(request):
            raise ForbiddenError("this form was sent from another site")
        async with request.form(max_files=2, max_fields=200) as data:
            texts = {name: value for name, value in data.items() if isinstance(value, str)}
            expected = self._sessions.csrf_of(_cookie(request))
            if not _cookie(request) or not hmac.compare_digest(texts.get("csrf", "").encode(), expected.encode()):
                raise ForbiddenError("this form has expired; go back, reload the page and send it again")
            uploads = {name: value for name, value in data.items() if not isinstance(value, str) and value.filename}
            return Fields(texts, {n: Upload(str(file.filename), await file.read()) for n, file in uploads.items()})


def _run(route: Page | Form, page_request: PageRequest) -> Response:
    """Runs a page or a form.

    A page reads one snapshot of the ledger, and a refused form is shown again as it was filled in.
    """
    if isinstance(route, Page):
        page_request.ledger.begin()
        return route.show(page_request)
    page_request.path = route.page.path
    if not page_request.office.is_live and route.changes:
        raise ForbiddenError("these are the results of a finished replay, which cannot be changed")
    try:
        return route.take(page_request)
    except (InputError, DependencyError) as error:
        page_request.error = str(error)
        return route.page.show(page_request)


def _is_cross_site(request: Request) -> bool:
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def _cookie_name(request: Request) -> str:
    """Names the session cookie after the port.

    Browsers share cookies between the ports of a host, on which two back offices may run.
    """
    port = request.headers.get("host", "").rpartition(":")[2]
    return f"fairwatt_{port}" if re.fullmatch("[0-9]{1,5}", port) else "fairwatt"


def _cookie(request: Request) -> str:
    cookie = request.cookies.get(_cookie_name(request), "")
    return cookie if re.fullmatch("[A-Za-z0-9_-]{43}", cookie) else ""


def _with_cookie(response: Response, request: Request, cookie: str) -> Response:
    response.set_cookie(_cookie_name(request), cookie, httponly=True, secure=request.scope["scheme"] == "https")
    return response


def _secured(response: Response, request: Request) -> Response:
    strict = {"Strict-Transport-Security": "max-age=31536000"} if request.scope["scheme"] == "https" else {}
    for name, value in (HEADERS | strict).items():
        response.headers.setdefault(name, value)
    return response


def _asset(name: str, media_type: str) -> Handler:
    content = (files("fairwatt_services.back_office.web") / "static" / name).read_bytes()
    return lambda request, form: Response(content, headers={"Cache-Control": "max-age=300"}, media_type=media_type)


def _error_page(status: int, message: str) -> Response:
    return render("error", status, title=TITLES.get(status, TITLES[400]), message=message)


def _no_route(request: Request, error: Exception) -> Response:
    refusal = error if isinstance(error, HTTPException) else HTTPException(404)
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
    return _secured(_error_page(refusal.status_code, "there is no page at this address"), request)
