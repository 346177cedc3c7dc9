import html
import re
from urllib.parse import urlsplit

from starlette.testclient import TestClient

from fairwatt_services.back_office.web.routes import PAGES
from tests.support.pages import text_of

VISITS_PER_PATH = 3


def test_no_link_or_form_that_a_member_is_shown_leads_to_a_refusal(full, names):
    member, visits, unseen = full.member(names[0]), {}, ["/"]
    while unseen:
        address = unseen.pop(0)
        seen = visits.setdefault(urlsplit(address).path, set())
        if address in seen or len(seen) >= VISITS_PER_PATH:
            continue
        seen.add(address)
        answer = member.get(address)
        assert answer.status_code == 200, f"{address}: {text_of(answer)}"
        if "html" in answer.headers["content-type"]:
            links = re.findall(r'<(?:a|form(?! method="post")) [^>]*?(?:href|action)="(/[^"]*)"', answer.text)
            unseen += [html.unescape(link) for link in links if "?" in link or link not in ("/payment", "/statement")]
            posts = {urlsplit(action).path for action in re.findall('method="post" action="([^"]*)"', answer.text)}
            assert posts <= {"/sign-out", *(page.path for page in PAGES if page.for_members)}
    assert {"/member/terms", "/payment", "/statement", "/statement.csv"} <= visits.keys()


def test_a_payment_opens_with_plain_sentences_and_cents(live):
    books, site, _ = live(fees={"per_mwh": 1, "share": 0.1})
    books.settle(-1, {"ann": 700, "bob": 290}, {"ann": 750.5, "bob": 290})
    opening, _ = site.member("ann").read("/payment", period="2024-01-31T22:00Z").split("Amounts here are rounded")
    assert "The plant produced 700 kWh, which is 50.5 kWh less than forecast. This period pays 5.60 EUR." in opening
    assert re.findall(r"-?\d+\.\d+", opening.partition("Made up of")[2]) == ["7.00", "-0.70", "-0.70", "5.60"]
    assert "Fees, EUR 1.40" in site.member("ann").read("/member")
    bearer = {"Authorization": f"Bearer {site.token('member', 'ann')}"}
    (paid,) = TestClient(site.app).get("/api/v1/payments", headers=bearer).json()["items"]
    assert [float(paid[name]) for name in ("energy_fee_amount", "share_fee_amount", "amount")] == [-0.7, -0.7, 5.6]


def test_a_payment_says_why_it_is_negative_or_provisional(live):
    books, site, _ = live(tariff={}, sharing={})
    books.settle(-1, {"ann": 100}, {"ann": 100}, prices=(-20, -20, -20))
    ann, bob = (site.member(member).read("/payment", period="2024-01-31T22:00Z") for member in ("ann", "bob"))
    assert "just as forecast. This period costs 2.00 EUR. The market's price was below zero" in ann
    assert "is estimated to have produced 100 kWh. No forecast came in time" in bob and "provisional" in bob
