import pytest

from fairwatt_services.back_office.books import money
from tests.support.books import Books


@pytest.fixture
def books(world):
    return lambda *members, **settings: Books(world(), *members, **settings)


@pytest.fixture
def eventful(books):
    """Two months, with a correction, a changed account, a returned transfer and two payouts."""
    books = books(hours=2)
    books.settle(-2, {"ann": 700.4, "bob": 290.9})
    books.close()
    books.correct(-2, {"ann": 800.4})
    books.settle(-1, {"ann": 5, "bob": 6})
    books.settle(0, {"ann": 10, "bob": 20})
    books.pay()
    books.world.send(money.return_transfer(books.cursor, 1, "bob", at=1706900000, by="treasurer"))
    books.change("bob", iban="AT611904300234573201", name="Bob Ltd")
    books.close("2024-02", at=1709300000)
    books.pay(at=1709300000)
    books.correct(0, {"bob": 25})
    return books
