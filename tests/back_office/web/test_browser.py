import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from fairwatt.events.members import CooperativeFounded
from fairwatt.settings import Settings
from fairwatt_app.operations.stack.process import free_port
from fairwatt_services.back_office.web.routes import PAGES
from tests.support.books import FEBRUARY, IBANS
from tests.support.machine import lacking
from tests.support.pages import Site, address

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
SHOWN = [page.path for page in PAGES if not page.path.endswith((".csv", "/file", ".pdf", ".xml", ".zip", ".xlsx"))]
SPILLING = """[document.documentElement, ...document.querySelectorAll('.scroll')]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText.slice(0, 60))"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        lacking("chromium is not on PATH")
    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=program, args=FLAGS)
        except Error as error:
            # It may lack a library, or be Ubuntu's stand-in that only says to install the snap.
            lacking(f"{program} does not start: {error.message}")
        yield launched


@contextmanager
def tab(browser, base, token=None):
    """Fails on any script error, dialog, breach of the content policy or request to another host."""
    with browser.new_context(base_url=base) as context:
        page, trouble = context.new_page(), []
        page.on("console", lambda message: is_trouble(message) and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda request: request.url.startswith(base) or trouble.append(request.url))
        if token:
            page.goto(f"/sign-in#token={token}")
            press(page, "Sign in")
        yield page
        assert trouble == []


def is_trouble(message):
    """The browser also logs each page that is answered with a refusal."""
    return message.type in ("error", "warning") and "the server responded with a status" not in message.text


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).click()


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.click()


def test_signing_in_leads_to_the_page_that_was_asked_for_and_signing_out_ends_it(browser, full):
    with full.served() as base, tab(browser, base) as page:
        page.goto("/rejections")
        page.get_by_label("Token").fill("wrong")
        press(page, "Sign in")
        expect(page.get_by_role("alert")).to_contain_text("unknown")
        page.get_by_label("Token").fill(full.operator_token)
        press(page, "Sign in")
        expect(page.locator("h1")).to_have_text("Rejections")
        press(page, "Sign out")
        page.goto("/rejections")
        expect(page.locator("h1")).to_have_text("Sign in")


def test_every_page_fits_a_desk_and_a_phone(browser, full, query):
    with full.served() as base, tab(browser, base, full.operator_token) as page:
        for path in SHOWN:
            assert page.goto(address(path, **query)).ok, path
            for width in (1280, 375):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate(SPILLING) == [], (path, width)


def test_a_member_with_an_awkward_id_finds_its_way_from_statement_to_payment(browser, full, names):
    member, name, _ = names
    with full.served() as base, tab(browser, base, full.token("member", member)) as page:
        expect(page.locator("h1")).to_have_text(name)
        follow(page, "Statements")
        follow(page, "January 2024")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download CSV").click()
        assert download.value.suggested_filename == "statement-2024-01-000001.csv"
        page.emulate_media(media="print")
        expect(page.get_by_role("navigation")).to_be_hidden()
        expect(page.get_by_role("article")).to_contain_text(member)
        page.emulate_media(media="screen")
        follow(page, "January 2024")
        follow(page, "31 Jan 2024")
        page.get_by_title("Explain this payment").last.click()
        expect(page.locator("main")).to_contain_text("equal to the books")
        follow(page, "First")
        expect(page.locator("main header")).to_contain_text(f"{member} · 31 Jan 2024, 23:00 · revision 1")


def test_a_new_cooperatives_pages_say_why_they_are_empty(browser, world):
    new = world()
    site = Site(new, FEBRUARY)
    with site.served() as base, tab(browser, base, site.operator_token) as page:
        expect(page.get_by_role("alert")).to_contain_text("still being founded")
        new.send(CooperativeFounded(settings=Settings(), first_period=FEBRUARY))
        empty = {
            "/": "This day has no periods",
            "/members": "There are no members yet",
            "/members/ranking": "The first ranking is made once",
            "/members/review": "No member needs a decision",
            "/corrections": "No period has been revised",
            "/rejections": "Nothing has been rejected",
            "/money": "No month has been closed",
            "/payouts": "Nothing can be paid until a month is closed",
            "/log?area=money": "Nothing has been recorded",
            "/member?member=ann": "Nothing was settled for this member in February 2024",
            "/member/payments?member=ann": "Nothing was settled for this member on this day",
            "/member/statements?member=ann": "No statement yet",
            "/member/rejections?member=ann": "Nothing has been rejected",
        }
        for path, words in empty.items():
            if path == "/member?member=ann":
                site.operator().post("/members/add", member="ann", capacity_kw=5)
            page.goto(path)
            expect(page.locator(".empty").first).to_contain_text(words)


def test_an_operator_runs_a_month_end_with_the_mouse(browser, live):
    books, site, _ = live({"ann": IBANS[0], "bob": None})
    books.settle(-1, {"ann": 700, "bob": 290})
    with site.served() as base, tab(browser, base, site.operator_token) as page:
        follow(page, "Month end")
        press(page, "Close January 2024")
        follow(page, "Go to payouts")
        follow(page, "bob")
        page.get_by_label("IBAN").fill(IBANS[1])
        press(page, "Save terms")
        follow(page, "Payouts")
        press(page, "Make payout 1")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download SEPA file").click()
        assert "<CtrlSum>9.90</CtrlSum>" in download.value.path().read_text(encoding="utf-8")


def test_a_choice_shows_the_settings_that_it_needs(browser, live):
    _, site, _ = live(tariff={})
    with site.served() as base, tab(browser, base, site.operator_token) as page:
        follow(page, "Settings")
        expect(page.get_by_label("Fixed price per MWh")).to_be_hidden()
        page.locator("[name='tariff.rule']").select_option("feed_in")
        expect(page.get_by_label("Price impact")).to_be_hidden()
        page.get_by_label("Fixed price per MWh").fill("80")
        press(page, "Save settings")
        expect(page.get_by_role("status")).to_contain_text("applies from 2 Feb 2024.")


def test_an_operator_adds_a_member_who_can_sign_in_until_its_token_is_revoked(browser, live):
    _, site, _ = live()
    with site.served() as base, tab(browser, base, site.operator_token) as page:
        follow(page, "Members")
        follow(page, "Add or import")
        page.locator("[name=member]").fill("a/b")
        page.get_by_label("Capacity").fill("4.5")
        press(page, "Add member")
        follow(page, "Issue a token for this member")
        press(page, "Issue token")
        with tab(browser, base, page.locator(".secret").inner_text()) as theirs:
            expect(theirs.locator("h1")).to_have_text("a/b")
            page.reload()
            expect(page.locator(".secret")).to_have_count(0)
            page.locator("summary").click()
            press(page, "Revoke for good")
            theirs.reload()
            expect(theirs.locator("h1")).to_have_text("Sign in")


def test_serve_opens_a_replay_read_only_with_the_link_that_it_prints(browser, fairwatt, redis_url, tmp_path):
    assert "has no ledger.duckdb" in fairwatt("serve", tmp_path).output
    fairwatt("simulate", "--out", tmp_path / "in", "--members", 3, "--days", 2)
    assert fairwatt("replay", tmp_path / "in", "--out", tmp_path / "out", "--redis", redis_url).code == 0
    before, port = (tmp_path / "out" / "ledger.duckdb").read_bytes(), free_port()
    command = [sys.executable, "-m", "fairwatt_cli", "serve", tmp_path / "out", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            base, token = server.stdout.readline().split()[1].split("/sign-in#token=")
            with tab(browser, base, token) as page:
                expect(page.locator(".tiles")).to_contain_text("48 of 48")
                for name in ("Members", "Corrections", "Rejections", "Month end", "Payouts", "Tokens", "Settings"):
                    follow(page, name)
                    expect(page.locator("h1")).to_have_text(name)
                    expect(page.locator("main button.primary")).to_have_count(0)
                with page.expect_navigation():
                    page.evaluate("document.querySelector('main form').submit()")
                expect(page.get_by_role("alert")).to_contain_text("cannot be changed")
        finally:
            server.terminate()
            server.wait(60)
    assert base == f"http://127.0.0.1:{port}"
    assert (tmp_path / "out" / "ledger.duckdb").read_bytes() == before
