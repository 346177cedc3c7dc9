from contextlib import closing

import pytest

from tests.support.books import ADDRESS, FEBRUARY, IBANS, INVOICES, Books
from tests.support.pages import Site
from tests.support.world import World

MEMBER = "../<b>o'k\" &?#%2F/é"
NAME = "<script>alert(1)</script>"
FORMULA = "=1+1"


@pytest.fixture(scope="session")
def names():
    return MEMBER, NAME, FORMULA


@pytest.fixture(scope="session")
def full(redis_url, tmp_path_factory):
    """A closed and paid month with awkward ids, for tests that only look. `private` has figures easy to spot."""
    with closing(World(redis_url, tmp_path_factory.mktemp("web") / "world")) as world:
        accounts = {MEMBER: IBANS[0], FORMULA: IBANS[1], "private": IBANS[2], "poor": None}
        books = Books(world, accounts, hours=2, currency="GBP", tariff={}, sharing={}, invoices=INVOICES)
        for member in accounts:
            books.change(member, **ADDRESS, vat_treatment="exempt")
        books.change(MEMBER, name=NAME)
        books.change(FORMULA, name=FORMULA)
        books.change("private", name="Secret Farm")
        for hour in (-2, -1, 0):
            readings = {MEMBER: 100, FORMULA: 200, "private": 7771.234, "poor": 10}
            books.settle(hour, readings, readings | {MEMBER: 110}, prices=(50, 60, 40))
        books.close()
        books.pay()
        books.correct(-1, {MEMBER: 120, FORMULA: 1e6, "private": 777123.4})
        site = Site(world, FEBRUARY)
        file = {"file": ("<b>.csv", b"member,period_start,energy_kwh\n<b>,2024-01-31T22:00Z,1\n")}
        site.submission = site.operator().post("/corrections/upload", kind="readings", files=file).url.params["id"]
        site.token("member", MEMBER, NAME)
        yield site


@pytest.fixture(scope="session")
def query(full):
    """Whatever any page needs to be told. Statement 1 is the awkward member's, and 4 is `private`'s."""
    about = {"member": MEMBER, "period": "2024-01-31T22:00Z", "day": "2024-01-31", "month": "2024-01"}
    return about | {"number": 1, "id": full.submission}


@pytest.fixture
def live(world):
    """Makes a cooperative of its own, and gives its books, its site and an operator who is signed in."""

    def make(*members, now=FEBRUARY, **settings):
        books = Books(world(), *members, **settings)
        site = Site(books.world, now)
        return books, site, site.operator()

    return make
