import csv
import time

import pytest

from fairwatt_services.back_office.office.access import OWNER, authenticate, revoke_token
from fairwatt_services.back_office.web import sessions
from fairwatt_services.back_office.web.routes import FORMS, PAGES
from tests.support.pages import Visitor, address, text_of


def log_ends(site):
    return {topic: site.world.log.end(topic, 0) for topic in ("members", "readings", "payments", "operations")}


def test_no_page_or_form_works_without_signing_in(full, query):
    stranger, before = Visitor(full.app), log_ends(full)
    answers = [stranger.get(page.path, **query) for page in PAGES]
    answers += [stranger.post(address(form.path, **query), role="operator") for form in FORMS]
    assert {answer.url.path for answer in answers} == {"/sign-in"}
    assert log_ends(full) == before


def test_every_route_outside_the_api_is_guarded_or_meant_to_be_open(full):
    paths = {route.path for route in full.app.routes if hasattr(route, "path") and not route.path.startswith("/api/")}
    assets = {"/assets/office.css", "/assets/office.js", "/assets/icon.svg"}
    meant = {"/sign-in", "/sign-out", "/docs", "/openapi.json", "/health", "/ready", "/metrics", *assets}
    assert paths - meant == {route.path for route in (*PAGES, *FORMS)}


def test_a_member_is_refused_everything_of_another_member(full, query, names):
    member, theirs = full.member(names[0]), query | {"member": "private", "number": 4}
    before, operator = log_ends(full), full.operator()
    for page in PAGES[1:]:
        assert member.get(page.path, **theirs).status_code in (403, 404), page.path
        assert not page.for_members or operator.get(page.path, **theirs).status_code == 200
    assert member.get("/", **theirs).url.path == "/member"
    assert {member.post(address(form.path, **theirs), role="operator").status_code for form in FORMS} == {403}
    closed = (form for form in FORMS if not form.path.startswith(("/upload", "/member/reserve")))
    assert {member.post(address(form.path, **query), role="operator").status_code for form in closed} == {403}
    assert member.get("/member", member="private").text == member.get("/member", member="nobody").text
    assert log_ends(full) == before


def test_a_members_own_pages_hold_nothing_of_any_other(full, query, names):
    member = full.member(names[0])
    assert member.get("/submission", **query).status_code == 404  # It is an operator's.
    for page in (page for page in PAGES if page.for_members and page.path != "/submission"):
        text = member.read(page.path, **query)
        assert not [word for word in ("private", "Secret", "771.2", "777,123", "AT61", "=1+1") if word in text]


@pytest.mark.parametrize(
    ("fields", "headers"),
    [
        ({"csrf": ""}, {}),
        ({"csrf": "é" * 64}, {}),
        ({}, {"Origin": "http://elsewhere.invalid"}),
        ({}, {"Origin": "null"}),
        ({}, {"Sec-Fetch-Site": "same-site"}),
    ],
)
def test_every_form_refuses_a_post_from_another_site(full, query, fields, headers):
    operator, before = full.operator(), log_ends(full)
    operator.client.headers.update(headers)
    for path in ("/sign-in", "/sign-out", *(form.path for form in FORMS)):
        assert operator.post(address(path, **query), role="operator", **fields).status_code == 403
    assert log_ends(full) == before


def test_a_form_value_from_another_session_is_refused(full):
    assert full.operator().post("/tokens", role="operator", csrf=full.operator().csrf).status_code == 403


def test_revoking_a_token_or_signing_out_or_waiting_ends_a_session(full, monkeypatch):
    token = full.token("operator")
    revoked, leaving, waiting = Visitor(full.app, token), full.operator(), full.operator()
    assert {visitor.get("/log").url.path for visitor in (revoked, leaving, waiting)} == {"/log"}
    revoke_token(full.office, OWNER, authenticate(full.office, token).token_id)
    leaving.post("/sign-out")
    assert {visitor.get("/log").url.path for visitor in (revoked, leaving)} == {"/sign-in"}
    later = time.time() + sessions.SESSION_SECONDS
    monkeypatch.setattr(sessions.time, "time", lambda: later)
    assert waiting.get("/log").url.path == "/sign-in"


def test_signing_in_needs_a_persons_token_and_gives_a_new_cookie(full):
    visitor = Visitor(full.app)
    before = visitor.client.cookies["fairwatt"]
    assert {visitor.post("/sign-in", token=token).status_code for token in ("", "wrong", full.token("meter"))} == {401}
    cookie = visitor.post("/sign-in", token=full.operator_token).history[0].headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and before not in cookie


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/log?q=a+b", "/log?q=a+b"), ("//elsewhere.invalid", "/"), ("/\\elsewhere.invalid", "/"), ("/log\n", "/")],
)
def test_signing_in_leads_on_only_within_the_site(full, wanted, reached):
    visitor = Visitor(full.app)
    visitor.client.follow_redirects = False
    assert visitor.post(address("/sign-in", next=wanted), token=full.operator_token).headers["location"] == reached


def test_every_answer_has_strict_headers_and_keeps_markup_as_text(full, query):
    operator = full.operator()
    for path in ("/sign-in", "/nowhere", *(page.path for page in PAGES)):
        answer = operator.get(path, **query)
        assert answer.status_code == (404 if path == "/nowhere" else 200), path
        assert answer.headers["content-security-policy"].startswith("default-src 'none'; style-src 'self'; script-src")
        assert (answer.headers["cache-control"], answer.headers["x-content-type-options"]) == ("no-store", "nosniff")
        if "html" in answer.headers["content-type"]:
            assert not [text for text in ("<b>o", "<b>.csv", "<script>a", 'k" &') if text in answer.text], path


def test_no_cell_of_any_download_is_a_formula(full, query):
    operator = full.operator()
    for path in ("/statement.csv", "/money/statements.csv", "/money/journal.csv", "/payout/file"):
        answer = operator.get(path, **query | {"number": 2 if path == "/statement.csv" else 1})
        cells = {cell for row in csv.reader(answer.text.splitlines()) for cell in row}
        assert "'=1+1" in cells and "=1+1" not in cells
        assert answer.headers["content-disposition"].startswith("attachment")


@pytest.mark.parametrize("junk", ["' OR 1=1 --\0é", "9" * 30, "0001-01-01T00:00", "2198-12-31", "-1"])
def test_junk_in_an_address_or_a_form_gets_a_message(full, query, junk):
    operator, before = full.operator(), log_ends(full)
    keys = ("q", "page", "day", "month", "period", "number", "revision", "part", "status", "order", "area", "first_day")
    for page in PAGES:
        answer = operator.get(page.path, **query | dict.fromkeys(keys, junk))
        assert answer.status_code in (200, 400, 404), text_of(answer)
    fields = (*keys, "member", "capacity_kw", "from_day", "price_period", "kind", "role", "token_id", "file", "iban")
    for form in FORMS:
        answer = operator.post(address(form.path, **query), **dict.fromkeys(fields, junk))
        assert answer.status_code == 400 and 'role="alert"' in answer.text, form.path
    assert log_ends(full) == before
