"""Replies of price services, and exports of inverter portals, in XML and JSON."""

import io
import json
import zipfile

import pytest

from fairwatt.errors import InputError
from fairwatt.files.price_replies import prices_in
from fairwatt.settings import Settings
from tests.files.helpers import at, download, read, run_of, series

PRICE = "day_ahead_per_mwh"
HOURLY, QUARTERLY = Settings(period_minutes=60), Settings(period_minutes=15)
BRITISH = Settings(currency="GBP", timezone="Europe/London")


def time_series(prices, *, curve="A03", minutes=60, end="2025-05-21T04:00Z", category=None, more=""):
    amount = "imbalance_Price.amount" if category else "price.amount"
    side = f"<imbalance_Price.category>{category}</imbalance_Price.category>" if category else ""
    points = (f"<Point><position>{n}</position><{amount}>{p}</{amount}>{side}</Point>" for n, p in prices.items())
    return (
        f"<TimeSeries>{more}<currency_Unit.name>EUR</currency_Unit.name><curveType>{curve}</curveType><Period>"
        f"<timeInterval><start>2025-05-21T00:00Z</start><end>{end}</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>{''.join(points)}</Period></TimeSeries>"
    )


def document(*parts, root="Publication"):
    return f'<{root}_MarketDocument xmlns="urn:any:9">{"".join(parts)}</{root}_MarketDocument>'.encode()


def sequence(number):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    return f"<{tag}>{number}</{tag}>"


def test_an_omitted_position_repeats_only_under_curve_a03():
    held, gapped = (document(time_series({1: 12.345, 3: -4}, curve=curve)) for curve in ("A03", "A01"))
    assert series(prices_in(held, HOURLY), PRICE) == run_of("2025-05-21T00:00", 60, [12.345, 12.345, -4, -4])
    assert series(prices_in(gapped, HOURLY), PRICE) == run_of("2025-05-21T00:00", 120, [12.345, -4])


def test_only_the_coupled_day_ahead_auction_is_read():
    intraday = "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>" + sequence(1)
    others = time_series({1: 80}, minutes=15, more=sequence(2)), time_series({1: 90}, more=intraday)
    assert (
        prices_in(document(*others, time_series({1: 50}, more=sequence(1))), HOURLY).rows[PRICE].to_list() == [50] * 4
    )
    assert prices_in(document(others[0]), HOURLY).rows.is_empty()


def test_a_zip_of_imbalance_prices_gives_surplus_as_down_and_prefers_final_prices():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for status, surplus, shortage in (("A02", 20, 70), ("A01", 21, 71)):
            sides = time_series({1: surplus}, category="A04"), time_series({1: shortage}, category="A05")
            text = document(f"<docStatus><value>{status}</value></docStatus>", *sides, root="Balancing")
            archive.writestr(f"{status}.xml", text)
    rows = prices_in(data.getvalue(), HOURLY).rows
    assert rows.select(PRICE, "up_per_mwh", "down_per_mwh").rows() == [(None, 70, 20)] * 4


def acknowledgement(text):
    return document(f"<Reason><code>999</code><text>{text}</text></Reason>", root="Acknowledgement")


@pytest.mark.parametrize("reply", [acknowledgement("No matching data found"), b'{"data": []}', b'{"records": []}'])
def test_no_data_is_empty_for_a_program_and_an_error_for_a_person(reply):
    assert prices_in(reply, HOURLY).rows.is_empty()
    with pytest.raises(InputError, match=r"no (prices|data)"):
        download("prices", reply)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b'<!DOCTYPE a [<!ENTITY b "cc">]><Publication_MarketDocument>&b;</Publication_MarketDocument>', "DOCTYPE"),
        ('<!DOCTYPE a [<!ENTITY b "cc">]><a>&b;</a>'.encode("utf-16"), "DOCTYPE"),
        (document(time_series({1: 5}, minutes=5, end="2190-01-01T00:00Z")), "at most 500,000 prices"),
        (document(time_series({1: 5}))[:-9], "cut short"),
        (document(time_series({9: 5})), "position '9'"),
        (document(time_series({1: 5}, end="soon")), "a Period needs"),
        (document("<type>A25</type>", time_series({1: 5})), "A44 or A85"),
        (acknowledgement("The amount of requested data exceeds allowed limit"), "exceeds"),
        (b"[" * 5000, "nested too deeply"),
        (b'{"data": [' + b"{}," * 300_000, "values or tags"),
        (b'{"error": "busy"}', "no records"),
        (b"<html><p>Busy</p></html>", "web page"),
    ],
    ids=range(12),
)
def test_an_unusable_reply_is_refused(reply, message):
    with pytest.raises(InputError, match=message):
        prices_in(reply, HOURLY)


def test_elexons_system_price_is_one_half_hour():
    record = {"settlementDate": "2025-05-21", "settlementPeriod": 3, "startTime": "2025-05-21T00:00:00Z"}
    record |= {"createdDateTime": "2025-05-22T00:44:00Z", "systemSellPrice": 61.125, "systemBuyPrice": 72.125}
    rows = prices_in(json.dumps({"data": [record | {"netImbalanceVolume": 9.5}]}).encode(), BRITISH).rows
    assert [row[1:5] for row in rows.rows()] == [(at("2025-05-21T00:00"), None, 72.125, 61.125)]


def test_energinets_records_are_quarter_hours_of_one_area():
    records = [
        {"TimeUTC": f"2025-11-05T{hour}:00:00", "PriceArea": area, "DayAheadPriceEUR": price, "DayAheadPriceDKK": 1}
        for hour, area, price in ((12, "DK1", None), (11, "DK1", 44.5), (11, "DK2", 9), (10, "DK1", 43.5))
    ]
    reply = json.dumps({"total": 4, "records": records}).encode()
    assert series(prices_in(reply, QUARTERLY, choices=("DK1",)), PRICE) == run_of("2025-11-05T10:00", 60, [43.5, 44.5])


VALUES = [{"date": "2025-05-21 10:00:00", "value": 4000}, {"date": "2025-05-21 10:15:00", "value": 8000}]
METERS = [{"type": "Purchased", "values": [VALUES[0]]}, {"type": "FeedIn", "values": VALUES}]


@pytest.mark.parametrize(
    "export",
    [
        {"power": {"timeUnit": "QUARTER_OF_AN_HOUR", "unit": "W", "values": VALUES}},
        {"powerDetails": {"unit": "W", "meters": METERS}},
        {"unit": "kWh", "values": {"2025-05-21T10:00Z": 1, "2025-05-21T10:15Z": 2}},
        {"unit": "kWh", "time": ["2025-05-21T10:00Z", "2025-05-21T10:15Z"], "yield": [1, 2]},
        {"unit": "kWh", "rows": [[1747821600000, 1], [1747822500000, 2]]},
        [{"end_at": 1747822500, "energy_wh": 1000}, {"end_at": 1747823400, "energy_wh": 2000}],
    ],
    ids=range(6),
)
def test_a_portals_json_is_a_table(export):
    table = download("readings", json.dumps(export).encode(), member="m", timezone="UTC")
    assert series(table) == run_of("2025-05-21T10:00", 15, [1, 2])


def test_a_days_energy_is_not_taken_for_one_periods():
    export = {"timeUnit": "DAY", "unit": "Wh", "values": [{"date": "2025-05-21 00:00:00", "value": 9000}]}
    assert read("readings", json.dumps(export).encode(), member="m").rows.is_empty()


def test_one_of_several_tables_is_chosen_as_a_sheet():
    data = json.dumps({"unit": "W", "roof": VALUES, "barn": VALUES[:1]}).encode()
    with pytest.raises(InputError, match="'roof', 'barn' each hold a table; give --sheet"):
        download("readings", data, member="m", timezone="UTC")
    assert len(download("readings", data, member="m", timezone="UTC", sheet="roof").rows) == 2


@pytest.mark.parametrize(
    ("name", "settings", "count"),
    [
        ("elexon-system-prices-2025-10-26.json", BRITISH, 50),
        ("elexon-system-prices-2026-03-29.json", BRITISH, 46),
        ("elexon-market-index-2025-11-03.json", BRITISH, 49),
        ("entsoe-a44-de-overlap.xml", HOURLY, 48),
        ("entsoe-a44-be-mixed.xml", QUARTERLY, 3 * 96),
        ("entsoe-a85-at.zip", QUARTERLY, 384),
        ("entsoe-acknowledgement-no-data.xml", HOURLY, 0),
    ],
)
def test_recorded_replies(real_data, name, settings, count):
    table = prices_in((real_data / "replies" / name).read_bytes(), settings)
    assert (len(table.rows), len(table.rejected)) == (count, 0)
    if name.endswith("zip"):
        assert table.rows.select("up_per_mwh", "down_per_mwh").sum().row(0) == pytest.approx((2882.67, 2882.67))
