import pytest

from fairwatt.errors import BooksError
from fairwatt.events.payments import PaymentsPosted
from fairwatt.events.topics import PAYMENTS


@pytest.fixture
def settled(cooperative):
    """`a` read 10 kWh and `b` 20, at 0.10 a kWh."""
    coop = cooperative({"a": 100, "b": 100})
    coop.read({"a": 10, "b": 20})
    coop.close(0)
    return coop


def test_a_redelivered_payment_is_credited_once(settled):
    ledger, (payment,) = settled.world.ledger, settled.world.events(PaymentsPosted)
    ledger.write(PAYMENTS, [(99, payment), (100, payment)], ledger.position(PAYMENTS))
    assert settled.column("micros") == {"a": 1_000_000, "b": 2_000_000}


def test_the_ledger_refuses_books_that_do_not_balance(settled):
    ledger, (payment,) = settled.world.ledger, settled.world.events(PaymentsPosted)
    payment.revision, payment.amounts.energy_micros[0] = 2, 1_000_001
    with pytest.raises(BooksError, match="1 millionths out"):
        ledger.write(PAYMENTS, [(99, payment)], ledger.position(PAYMENTS))
    assert len(settled.journal()) == 2
