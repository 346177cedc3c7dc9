"""Today's handlers repeat what each release decided, and a rule that changes without a new version is caught."""

import pytest

from fairwatt.errors import BooksError
from fairwatt.events.clock import MeteringClosed
from fairwatt.events.feedback import AlertRaised
from fairwatt.rules import sharing
from fairwatt_app.operations.recovery.verifying import verify_deployment
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_services.metering import sheet
from fairwatt_services.metering.handler import Metering
from tests.releases.outputs import first_changed_output, value_differences

SPECS = {spec.name: spec for spec in HANDLERS}


@pytest.fixture(scope="module")
def log(recording):
    return recording.log()


@pytest.fixture
def raised_stake(monkeypatch):
    wager = sharing.wager_accuracy
    monkeypatch.setattr(sharing, "wager_accuracy", lambda *given, **named: 1.001 * wager(*given, **named))


@pytest.mark.parametrize("handler", SPECS)
def test_a_handler_sends_what_the_release_sent(handler, log, redis_url):
    if not any(reader == handler for reader, _, _ in log.offsets):
        pytest.skip("the handler is newer than the release")
    assert first_changed_output(log, SPECS[handler], redis_url) is None


def test_a_changed_sharing_formula_is_caught(log, redis_url, raised_stake):
    assert "amounts.accuracy_micros" in first_changed_output(log, SPECS["settlement"], redis_url)


def test_a_changed_sharing_formula_fails_verify(recording, log, tmp_path, raised_stake):
    with pytest.raises(BooksError, match="accuracy amount"):
        verify_deployment(log, recording.copy_ledger(tmp_path))


def test_a_changed_sharing_formula_spoils_the_books_of_a_resumed_release(recording, redis_url, tmp_path, raised_stake):
    with recording.resumed(redis_url, tmp_path) as cooperative:
        cooperative.play(recording.sequel.steps[:1])
        posted = recording.books_of(cooperative)["postings"]
    released = {tuple(row.values()) for row in recording.sequel_books["postings"]}
    assert 0 < sum(tuple(row.values()) not in released for row in posted) < len(posted) / 10


def test_a_changed_estimate_is_caught(log, redis_url, monkeypatch):
    fill = sheet.fill_missing_readings
    monkeypatch.setattr(sheet, "fill_missing_readings", lambda **given: fill(**given) + ~given["has_reading"])
    assert "energy_wh" in first_changed_output(log, SPECS["metering"], redis_url)


@pytest.mark.parametrize("is_first", [True, False], ids=["before the others", "after the others"])
def test_an_extra_output_is_caught(is_first, log, redis_url, monkeypatch):
    handle = Metering.handle

    def handle_and_alert(self, event):
        outputs = list(handle(self, event))
        if isinstance(event, MeteringClosed):
            alert = AlertRaised(service="metering", period_start=event.period_start, message="Metered.")
            outputs.insert(0 if is_first else len(outputs), alert)
        return outputs

    monkeypatch.setattr(Metering, "handle", handle_and_alert)
    assert "the release sent" in first_changed_output(log, SPECS["metering"], redis_url)


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ({"a": 1}, {"a": 1, "added": 0}, True),
        ({"a": 1, "b": None}, {"a": 1}, False),
        ({"micros": 10**12}, {"micros": 10**12 + 1}, False),
        ({"score": 0.3}, {"score": 0.1 + 0.2}, True),
        ({"score": 0.3}, {"score": 0.300001}, False),
        ({"wh": "i2:AQACAA=="}, {"wh": "i1:AQI="}, True),
        ({"wh": "i1:AQI="}, {"wh": "i1:AQM="}, False),
        ({"bids": [1]}, {"bids": [1, 2]}, False),
    ],
)
def test_an_output_may_gain_a_field_but_keeps_its_values(old, new, is_same):
    assert (not list(value_differences(old, new, "event"))) == is_same
