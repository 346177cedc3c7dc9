"""The price services' requests and replies, through `fairwatt fetch prices`."""

import csv
import io
import json
import logging
import zipfile
from datetime import date

import pytest

from fairwatt.errors import DependencyError
from fairwatt.runtime.edge.calling import Manners
from fairwatt.runtime.edge.connections import Connections
from fairwatt.settings import Settings
from fairwatt.settings.areas import ENTSOE_AREAS
from fairwatt_services.price_feed.sources import source_of
from tests.support.outside import DAY, NO_DATA, SILENCE, day_ahead, imbalance, instant

TOKEN = "very-secret-token"
SERVICES = {
    "elexon": ((), "Europe/London", 1800, 1),
    "entsoe": (("--area", "DE-LU", "--imbalance-area", "DE-TENNET"), "Europe/Berlin", 900, 1),
    "energinet": (("--area", "DK1"), "Europe/Copenhagen", 900, 7.5),
}


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("fairwatt_app.replay.fetching.time", type("Time", (), {"sleep": taken.append}))
    return taken


@pytest.fixture
def fetch(fairwatt, web, monkeypatch, tmp_path, pauses):
    """Gives the command's result, and the file's prices by period."""
    for name, value in {**web.addresses, "entsoe_token": TOKEN}.items():
        monkeypatch.setenv(f"FAIRWATT_{name.upper()}", value)
    monkeypatch.chdir(tmp_path)

    def run(source, first, last=None, *more):
        out, days = tmp_path / "prices.csv", ("--from", first, "--to", last or first)
        result = fairwatt("fetch", "prices", "--source", source, *SERVICES[source][0], *days, "--out", out, *more)
        rows = list(csv.reader(out.read_text().splitlines()))[1:] if out.exists() else []
        return result, {instant(start): [float(p) if p else None for p in prices] for start, *prices in rows}

    return run


def expected(source, first, after):
    _, zone, step, rate = SERVICES[source]
    periods = range(instant(first, zone), instant(after, zone), step)
    return {at: [rate * day_ahead(at), rate * imbalance(at), rate * imbalance(at)] for at in periods}


@pytest.mark.parametrize("source", SERVICES)
@pytest.mark.parametrize(
    ("day", "after", "hours"), [("2025-10-26", "2025-10-27", 25), ("2026-03-29", "2026-03-30", 23)]
)
def test_a_day_on_which_the_clocks_change_has_every_price(fetch, source, day, after, hours):
    result, prices = fetch(source, day)
    assert (result.code, len(prices) * SERVICES[source][2] / 3600) == (0, hours)
    assert prices == expected(source, day, after)


@pytest.mark.parametrize(("source", "requests"), [("elexon", 60 + 9), ("entsoe", 2 + 1), ("energinet", 2 * 2)])
def test_a_long_range_comes_in_pages_within_the_services_limits(fetch, web, pauses, source, requests):
    web.page_size = 3001
    assert fetch(source, "2025-11-01", "2025-12-30")[1] == expected(source, "2025-11-01", "2025-12-31")
    assert len(web.requests) == requests
    assert sum(seconds > 30 for seconds in pauses) == (2 if source == "energinet" else 0)


def test_energinets_hourly_data_set_serves_until_the_quarter_hours_begin(fetch):
    _, prices = fetch("energinet", "2025-09-30", "2025-10-01")
    begin = instant("2025-10-01", "Europe/Copenhagen")
    assert [prices[at][0] / 7.5 for at in (begin - 900, begin + 900)] == [
        day_ahead(begin - 3600),
        day_ahead(begin + 900),
    ]


def test_longer_periods_get_the_mean(fetch):
    _, prices = fetch("elexon", "2025-11-03", None, "--period-minutes", 60)
    at = instant("2025-11-03T05:00")
    assert prices[at][:2] == [(price(at) + price(at + 1800)) / 2 for price in (day_ahead, imbalance)]


@pytest.mark.parametrize("source", SERVICES)
def test_a_time_out_an_error_and_a_429_are_waited_out(fetch, web, pauses, monkeypatch, source):
    monkeypatch.setenv("FAIRWATT_OUTSIDE_SECONDS", "3")
    web.script = [SILENCE, (502, {}, b""), (429, {"Retry-After": 700}, b"")]
    result, prices = fetch(source, "2025-11-03")
    assert prices == expected(source, "2025-11-03", "2025-11-04")
    assert max(pauses) > 600 and "to keep to the service's limit" in result.output


@pytest.mark.parametrize(
    ("source", "empty"),
    [("elexon", b'{"data": []}'), ("entsoe", NO_DATA), ("energinet", b'{"total": 0, "records": []}')],
)
def test_an_empty_reply_leaves_prices_unknown_and_never_zero(fetch, web, source, empty):
    web.script = [empty, empty]
    result, prices = fetch(source, "2025-11-03")
    assert (result.code, "has no prices" in result.output, prices) == (1, True, {})
    web.script = [empty]
    result, prices = fetch(source, "2025-11-03")
    assert {row[0] for row in prices.values()} == {None} and "day_ahead_per_mwh is missing" in result.output


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((401, {}, f"Unknown token {TOKEN}".encode()), "check its token"),
        ((404, {}, f"No such page: ?securityToken={TOKEN}".encode()), "securityToken=***"),
        ((302, {"Location": "/entsoe"}, b""), "status 302"),
        ((400, {}, NO_DATA.replace(b"No matching data found", f"Wrong parameter {TOKEN}".encode())), "parameter ***"),
        (b"<html><p>Busy</p></html>", "web page"),
    ],
)
def test_a_refusal_is_not_repeated_and_shows_no_token(fetch, web, caplog, reply, words):
    caplog.set_level(logging.DEBUG)
    web.script = [reply]
    result, _ = fetch("entsoe", "2025-11-03")
    assert (result.code, words in result.output, len(web.requests)) == (1, True, 1), result.output
    assert TOKEN not in result.output + caplog.text


def test_after_a_429_that_names_no_time_entsoe_is_left_alone_for_ten_minutes(web):
    now, settings = [0], Settings(price_feed={"source": "entsoe", "area": "BE"})
    source = source_of(
        settings, Connections(**web.addresses, entsoe_token=TOKEN), Manners(60, monotonic=lambda: now[0])
    )
    web.script, span = [(429, {}, b"")], [range(start := instant("2025-11-02T23:00"), start + DAY)]
    for now[0] in (0, 500):
        with pytest.raises(DependencyError, match="too many requests"):
            list(source.prices("day_ahead", span))
    now[0] = 600
    assert (len(next(source.prices("day_ahead", span))), len(web.requests)) == (48, 2)


def test_a_mistake_in_the_options_is_named_before_any_request(fetch, web, monkeypatch):
    assert "EIC code" in fetch("entsoe", "2025-11-03", None, "--area", "Bavaria")[0].output
    assert "gives prices in GBP" in fetch("elexon", "2025-11-03", None, "--currency", "EUR")[0].output
    assert "on or after --from" in fetch("elexon", "2025-11-03", "2025-11-02")[0].output
    assert "in the years 1972 to 2198" in fetch("elexon", "1925-11-03", "1925-11-04")[0].output
    assert "span at most 3,660 days" in fetch("elexon", "2010-01-01", "2020-01-09")[0].output  # That is 3,661.
    monkeypatch.delenv("FAIRWATT_ENTSOE_TOKEN")
    assert "set FAIRWATT_ENTSOE_TOKEN" in fetch("entsoe", "2025-11-03")[0].output
    assert web.requests == []


def test_the_areas_have_the_codes_that_entsoe_py_gives_them():
    from entsoe.mappings import lookup_area

    theirs = {name: lookup_area(name.replace("-", "_").replace("DK", "DK_")).code for name in ENTSOE_AREAS}
    assert theirs == ENTSOE_AREAS


def in_quarters(prices_by_resolution):
    minutes = {"15min": 15, "30min": 30, "60min": 60}
    return {
        int(at.timestamp()) + seconds: price
        for resolution, prices in prices_by_resolution.items()
        for at, price in (prices.items() if prices is not None else ())
        for seconds in range(0, 60 * minutes[resolution], 900)
    }


@pytest.mark.parametrize(
    ("name", "resolutions", "count"),
    [("entsoe-a44-de-overlap.xml", ["60min"], 192), ("entsoe-a44-be-mixed.xml", ["60min", "15min"], 288)],
)
def test_recorded_day_ahead_prices_equal_entsoe_pys(real_data, web, name, resolutions, count):
    """The German reply's quarter-hours are another auction's."""
    from entsoe.parsers import parse_prices

    web.script = [reply := (real_data / "replies" / name).read_bytes()]
    theirs = in_quarters({key: prices for key, prices in parse_prices(reply.decode()).items() if key in resolutions})
    assert (dict(recorded(web, "day_ahead", theirs).rows()), len(theirs)) == (theirs, count)


def test_recorded_imbalance_prices_equal_entsoe_pys(real_data, web):
    from entsoe.parsers import parse_imbalance_prices

    web.script = [reply := (real_data / "replies/entsoe-a85-at.zip").read_bytes()]
    archive = zipfile.ZipFile(io.BytesIO(reply))
    frames = (parse_imbalance_prices(archive.read(name)) for name in archive.namelist())
    theirs = {int(at.timestamp()): (row["Short"], row["Long"]) for frame in frames for at, row in frame.iterrows()}
    assert ({at: (up, down) for at, up, down in recorded(web, "imbalance", theirs).rows()}, len(theirs)) == (
        theirs,
        384,
    )


def recorded(web, product, periods):
    settings = Settings(period_minutes=15, price_feed={"source": "entsoe", "area": "AT"})
    source = source_of(settings, Connections(**web.addresses, entsoe_token=TOKEN), Manners(60))
    return next(source.prices(product, [range(min(periods) - DAY, max(periods) + DAY)]))


@pytest.mark.parametrize(("day", "count"), [("2025-10-26", 50), ("2026-03-29", 46)])
def test_elexons_recorded_days_are_fetched_whole(fetch, real_data, web, day, count):
    web.script = [b'{"data": []}', reply := (real_data / f"replies/elexon-system-prices-{day}.json").read_bytes()]
    theirs = {instant(row["startTime"]): row["systemBuyPrice"] for row in json.loads(reply)["data"]}
    ours = {at: prices[1] for at, prices in fetch("elexon", day)[1].items()}
    assert (ours, len(ours)) == (pytest.approx(theirs, abs=1e-9), count)


def test_elexons_recorded_index_and_energinets_recorded_prices_are_read(fetch, real_data, web):
    web.script = [(real_data / "replies/elexon-market-index-2025-11-03.json").read_bytes()]
    prices = fetch("elexon", "2025-11-03")[1]
    assert (len(prices), prices[instant("2025-11-03T23:30")][0]) == (48, 4.81)
    web.script = [b'{"records": []}', reply := (real_data / "replies/energinet-imbalance-excerpt.json").read_bytes()]
    records = [r for r in json.loads(reply)["records"] if r["PriceArea"] == "DK1" and r["TimeUTC"] > "2026"]
    theirs = {instant(record["TimeUTC"]): record["ImbalancePriceDKK"] for record in records}
    ours = fetch("energinet", date(2026, 1, 1), date(2026, 10, 6))[1]
    assert {at: ours[at][1] for at in theirs} == theirs and None in theirs.values()
