"""Reports of real replays, with figures that can be checked by hand."""

import html
import re

import duckdb
import pytest

from fairwatt.settings import load_settings
from fairwatt_app.replay.report.page import write_report

NOON, ONE = "2025-06-01T12:00Z", "2025-06-01T13:00Z"
SETTINGS = 'name = "<i>Hill</i>"\nperiod_minutes = 60\n'
PRICES = "period_start,day_ahead_per_mwh,up_per_mwh,down_per_mwh\n"
# a is 100 kWh short and b 100 over, so together they earn 2 MWh x 50. Alone, a earns 50 - 8 and b earns 50 + 2.
PAIR = {
    "cooperative.toml": SETTINGS + '[sharing]\nrule = "pro_rata"\n[payouts]\niban = "GB82WEST12345698765432"\n',
    "members.csv": "member,capacity_kw,name\na,2000,<b>Mill</b>\nb,2000,\n",
    "forecasts.csv": f"member,period_start,forecast_kwh\na,{NOON},1000\nb,{NOON},1000\n",
    "readings.csv": f"member,period_start,energy_kwh\na,{NOON},900\nb,{NOON},1100\n",
    "prices.csv": f"{PRICES}{NOON},50,80,20\n",
}


def words(path):
    page = path.read_text(encoding="utf-8")
    assert not re.search(r"<(script|b|i)\b|\bnan\b|\bNone\b", page)
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", page.split("</head>")[1])).split())


@pytest.fixture
def replay(fairwatt, redis_url, tmp_path):
    def run(files, *, code=0):
        for name, text in files.items():
            (tmp_path / "in").mkdir(exist_ok=True)
            (tmp_path / "in" / name).write_text(text, encoding="utf-8")
        result = fairwatt("replay", tmp_path / "in", "--out", tmp_path / "out", "--redis", redis_url)
        assert result.code == code, result.output
        return words(tmp_path / "out/report.html")

    return run


def test_one_period_shows_pay_beside_what_each_would_earn_alone(replay):
    report = replay(PAIR)
    assert "Income, EUR 100.00" in report
    assert "Gain over selling alone +6.4%" in report
    assert "a 0.900 45.00 +7.1% b 1.100 55.00 +5.8%" in report
    assert "Alone: 46.67" in report
    assert "The books balance" in report
    assert "<i>Hill</i>" in report
    assert "a: <b>Mill</b>" in report
    assert not re.search("gamed|single imbalance price|more alone|Storage|GB82", report)


def test_books_that_do_not_balance_are_not_said_to(replay, tmp_path):
    replay(PAIR)
    with duckdb.connect(tmp_path / "out/ledger.duckdb") as ledger:
        ledger.execute("UPDATE postings SET energy_micros = energy_micros + 1 WHERE member = 'a'")
        write_report(ledger, load_settings(tmp_path / "in/cooperative.toml"), tmp_path / "again.html")
    assert "The books do not balance in 1 period" in words(tmp_path / "again.html")


def test_a_single_price_and_a_gameable_rule_are_pointed_out(replay):
    settings = SETTINGS + '[sharing]\nrule = "crps_accuracy"\n'
    report = replay(PAIR | {"cooperative.toml": settings, "prices.csv": f"{PRICES}{NOON},50,80,80\n"})
    assert "pooling saves no imbalance cost" in report
    assert "use the crps_accuracy sharing rule. The papers' accuracy rules can be gamed" in report
    assert "1 of 2 producers would have earned more alone" in report


def test_a_replay_that_settles_nothing_says_why(replay):
    report = replay(PAIR | {"prices.csv": f"{PRICES}{NOON},50,,\n{ONE},50,80,20\n"}, code=1)
    assert "Nothing has been settled" in report
    assert "2025-06-01 12:00 up_per_mwh, down_per_mwh" in report


def test_rejections_estimates_and_corrections_are_counted(replay):
    readings = f"member,period_start,energy_kwh,received_at\na,{NOON},900,\nb,{NOON},9999,\n"
    report = replay(PAIR | {"readings.csv": f"{readings}a,{NOON},1000,2025-06-02T12:00Z\n"})
    assert "Income, EUR 100.00" in report
    for line in ("Rows rejected 1", "Readings missing 1", "Periods corrected 1", "readings.csv 3 the reading of"):
        assert line in report


def test_estimates_are_listed_by_member_and_day_even_while_a_price_is_lacking(replay):
    readings = f"member,period_start,energy_kwh,estimated\na,{NOON},900,\na,{ONE},500,\nb,{ONE},400,true\n"
    report = replay(PAIR | {"readings.csv": readings}, code=1)
    assert "Still estimated: 2 periods, with 1 reading missing and 1 reading marked as estimated (1,300.0 kWh" in report
    assert "Estimated kWh b 2 0 1 1 0 1 1,300.0 a 2 2 0 0 0 1 0.0" in report
    assert "Estimated kWh 01 Jun 2025 4 2 1 1 0 2 1,300.0" in report


def test_the_ranking_shows_skill_unless_it_was_made_under_rules_version_1(replay):
    """Both make 100, 200 and 400 kWh at noon, so their own past misses the last by 300. They miss it by 30 and 150."""
    noons = {f"2025-06-0{day}T12:00Z": kwh for day, kwh in ((1, 100), (2, 200), (3, 400))}
    files = {
        "cooperative.toml": SETTINGS + '[tariff]\nrule = "feed_in"\nprice_per_mwh = 70\n',
        "members.csv": PAIR["members.csv"],
        "readings.csv": "member,period_start,energy_kwh\n"
        + "".join(f"{member},{noon},{kwh}\n" for noon, kwh in noons.items() for member in "ab"),
        "forecasts.csv": "member,period_start,forecast_kwh\na,2025-06-03T12:00Z,370\nb,2025-06-03T12:00Z,250\n",
    }
    report = replay(files)
    assert "Reviews rest on forecast skill" in report and "a 0.90 not judged b 0.50 not judged" in report
    assert "Rank by total score" in report
    report = replay({"cooperative.toml": "rules_version = 1\n" + files["cooperative.toml"]})
    assert "forecast skill is not measured" in report and "Standing" not in report


def test_one_member_that_produces_nothing_under_a_fixed_price(replay):
    files = {
        "cooperative.toml": SETTINGS + '[tariff]\nrule = "feed_in"\nprice_per_mwh = 70\n',
        "members.csv": "member,capacity_kw\na,10\n",
        "forecasts.csv": f"member,period_start,forecast_kwh\na,{NOON},0\n",
        "readings.csv": f"member,period_start,energy_kwh\na,{NOON},0\n",
    }
    assert "Paid to 1 member, EUR 0.00" in replay(files)


def test_calibration_leaves_out_nights_and_point_masses(replay):
    quantiles = {"day": "200,400,800", "night": "0,0,0", "sure": "500,500,500"}
    files = {
        "members.csv": "member,capacity_kw\n" + "".join(f"{member},1000\n" for member in quantiles),
        "forecasts.csv": "member,period_start,q10_kwh,q50_kwh,q90_kwh\n"
        + "".join(f"{member},{NOON},{values}\n" for member, values in quantiles.items()),
        "readings.csv": f"member,period_start,energy_kwh\nday,{NOON},550\nnight,{NOON},0\nsure,{NOON},600\n",
    }
    report = replay(PAIR | files)
    assert "Of 1 reading, 100%" in report
    assert "7, Readings: 100" in report


def test_many_members_give_a_short_list_and_a_distribution(replay, fairwatt, tmp_path):
    fairwatt("simulate", "--out", tmp_path / "in", "--members", 300, "--days", 4, "--period-minutes", 60)
    report = replay({})
    assert "The 24 best-paid of 300 members" in report
    assert "The top and bottom 12 of 300 producers" in report
    assert sum(map(int, re.findall(r", Members: (\d+)", report))) == 300
    assert (tmp_path / "out/report.html").stat().st_size < 120_000


def test_daily_income_follows_local_days(replay, fairwatt, tmp_path):
    fairwatt("simulate", "--out", tmp_path / "in", "--members", 1, "--days", 4, "--start", "2025-10-25")
    report = replay({})
    day = "period_start >= '2025-10-25T22:00Z' AND period_start < '2025-10-26T23:00Z'"
    periods = duckdb.read_csv(tmp_path / "out/periods.csv", all_varchar=True)
    (income,) = periods.filter(day).sum("income::DOUBLE").fetchall()[0]
    shown = re.search(r"26 Oct, Income: ([-\d,.]+)", report)[1]
    assert float(shown.replace(",", "")) == pytest.approx(income, rel=1e-3)


def test_storage_shows_what_it_moved_and_earned(replay):
    # The battery covers a shortfall of 100 kWh that would have cost 80 per MWh, and its owner keeps 90% of that.
    files = {
        "cooperative.toml": SETTINGS + '[storage]\nstrategy = "reactive"\n',
        "readings.csv": f"member,period_start,energy_kwh\na,{NOON},900\nb,{NOON},1000\n",
        "storage.csv": "member,capacity_kwh,charge_kw,discharge_kw\nbattery,1000,500,500\n",
    }
    report = replay(PAIR | files)
    assert "Paid to storage owners, EUR 7.20 Charged, MWh 0.000 Discharged, MWh 0.100" in report
    assert "Stored, 2025-06-01 13:00: 400" in report


def test_amounts_have_the_decimals_of_the_currency(replay):
    report = replay(PAIR | {"cooperative.toml": 'currency = "KWD"\n' + PAIR["cooperative.toml"]})
    assert "Income, KWD 100.000 " in report
    assert "a 0.900 45.000 +7.1%" in report
