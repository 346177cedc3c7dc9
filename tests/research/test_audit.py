import numpy as np
import polars as pl
import pytest

from fairwatt.files import load_folder
from fairwatt_app.replay.span import find_span
from fairwatt_app.research.audit.findings import audit, choose_members
from fairwatt_app.research.audit.intervals import margins
from fairwatt_app.research.audit.rewriting import settled_gain_micros
from fairwatt_app.research.replayed.settling import settle
from tests.membership.folders import day, farms, stamp

HISTORY = "[history]\nlag_days = 1\n"
ROBU = '[tariff]\nrule = "crps_accuracy"\nprice_per_mwh = 80\n[sharing]\nrule = "crps_accuracy"\n'
ROUNDING = 2 * 3 * 96


@pytest.fixture
def audited(fairwatt, tmp_path):
    def run(folder, *options):
        result = fairwatt("audit", folder, "--out", tmp_path / "out", *options)
        assert result.code == 0, result.output
        return pl.read_csv(tmp_path / "out" / "audit.csv"), " ".join(result.output.split())

    return run


@pytest.mark.parametrize(
    ("settings", "member", "misreports"),
    [
        ("", "d", ["curtail", "nameplate", "narrow 50%", "silent"]),
        (ROBU, "a", ["curtail", "inflate 30%", "widen 100%"]),
        ('[bidding]\nstrategy = "given"\n[tariff]\nrule = "penalty"', "b", ["deflate 20%", "curtail"]),
    ],
)
def test_a_misreport_gains_what_the_services_would_pay_for_it(messy, tmp_path, settings, member, misreports):
    messy.more["offers"] = ["period_start,offer_kwh", *(f"{stamp(hour)},300" for hour in range(0, 96, 2))]
    folder = load_folder(messy.write(tmp_path / "in", HISTORY + settings))
    span = find_span(folder)
    books = settle(folder, span, watched=[member])
    findings = {finding.misreport: finding for finding in audit(books, [member])}
    for name in misreports:
        expected = settled_gain_micros(folder, span, books, books.members.index(member), name)
        assert abs(expected) > 100 * ROUNDING
        assert findings[name].gain_micros == pytest.approx(expected, abs=ROUNDING), name


@pytest.mark.parametrize(
    ("version", "settings", "member"),
    [
        ("", "[history]\ndays = 3", "c"),
        ("", HISTORY + '[tariff]\nrule = "probabilistic"', "a"),
        (f"rules_version = 1\nrules_changes = {{ {day(4)} = 2 }}\n", '[tariff]\nrule = "probabilistic"', "c"),
    ],
    ids=["version 2", "version 2 with a scored cooperative", "both versions"],
)
def test_with_late_readings_a_try_gains_what_the_services_would_pay(late, tmp_path, version, settings, member):
    folder = load_folder(late.write(tmp_path / "in", version + settings))
    span = find_span(folder)
    books = settle(folder, span, watched=[member])
    findings = {finding.misreport: finding for finding in audit(books, [member])}
    for name in ("withhold", "curtail"):
        expected = settled_gain_micros(folder, span, books, books.members.index(member), name)
        assert abs(expected) > 100 * ROUNDING
        assert findings[name].gain_micros == pytest.approx(expected, abs=2 * 3 * span.periods), name


@pytest.mark.parametrize(("version", "verdict"), [(1, "pays"), (2, "no effect")])
def test_withholding_readings_paid_a_mill_that_never_forecasts_only_under_version_1(
    audited, tmp_path, version, verdict
):
    data = farms(14, dict.fromkeys("abc", 100))
    data.energy[:], data.forecast[:, 2] = data.energy[:, :1], np.nan
    table, _ = audited(data.write(tmp_path / "in", f"rules_version = {version}"), "--member", "c")
    assert table.filter(misreport="withhold")["verdict"].item() == verdict


def test_marking_readings_as_estimates_gains_what_withholding_them_does(audited, replayed, tmp_path):
    data = farms(4)
    table, _ = audited(data.write(tmp_path / "in"), "--member", "a")
    data.more["readings"] = [f"a,{stamp(hour)},{kwh},estimated," for hour, kwh in enumerate(data.energy[:, 0])]
    data.energy[:, 0] = np.nan
    paid_micros = replayed(data.write(tmp_path / "marked"))["a"][0]
    found = table.filter(misreport="withhold").row(0, named=True)
    assert abs(found["gain_amount"]) * 1e6 > 100 * ROUNDING
    assert (found["honest_amount"] + found["gain_amount"]) * 1e6 == pytest.approx(paid_micros, abs=ROUNDING)


def test_the_command_reports_a_replays_pay_and_the_gain_of_a_replay_with_other_files(audited, replayed, tmp_path):
    data = farms(4)
    table, output = audited(data.write(tmp_path / "in", HISTORY + ROBU))
    honest = replayed(tmp_path / "in")
    assert {m: round(paid * 1e6) for m, paid in table.select("member", "honest_amount").rows()} == {
        member: paid for member, (paid, _) in honest.items()
    }
    data.forecast[:, 0] = np.minimum(2 * data.forecast[:, 0], 100)
    gain = replayed(data.write(tmp_path / "inflated", HISTORY + ROBU))["a"][0] - honest["a"][0]
    found = table.filter(member="a", misreport="inflate 100%")["gain_amount"].item()
    assert found * 1e6 == pytest.approx(gain, abs=ROUNDING)
    assert "no gain can be told from noise" in output
    assert set(table["verdict"]) == {"unclear"}


def test_with_storage_the_best_try_is_settled_in_full(messy, audited, replayed, tmp_path):
    messy.more["storage"] = ["member,capacity_kwh,charge_kw,discharge_kw", "battery,200,100,100"]
    folder = messy.write(tmp_path / "in", '[storage]\nstrategy = "reactive"')
    table, output = audited(folder, "--member", "a")
    assert round(table["honest_amount"][0] * 1e6) == replayed(folder)["a"][0]
    assert "1 of the 5 producers" in output
    assert "Settled in full" in output


def test_silence_is_free_when_pay_ignores_forecasts(audited, tmp_path):
    settings = '[tariff]\nrule = "feed_in"\nprice_per_mwh = 50\n[sharing]\nrule = "pro_rata"'
    table, output = audited(farms(28).write(tmp_path / "in", settings), "--member", "a")
    assert set(table.filter(pl.col("misreport") != "curtail")["verdict"]) == {"no effect"}
    assert table.filter(misreport="curtail")["verdict"].item() == "loses"
    assert "No misreport pays" in output


def test_a_large_cooperative_is_sampled_from_the_smallest_to_the_largest(fairwatt, tmp_path):
    folder = load_folder(farms(1, {f"m{number:02}": 200 - number for number in range(50)}).write(tmp_path / "in"))
    sample = choose_members(folder, find_span(folder), [])
    assert (len(sample), sample[0], sample[-1]) == (20, "m00", "m49")
    assert "did you mean 'm07'" in fairwatt("audit", tmp_path / "in", "--member", "M07").output


@pytest.mark.parametrize("days", [14, 30, 365])
def test_the_best_of_many_tries_at_pure_noise_is_seldom_a_finding(days):
    random, found = np.random.default_rng(1), 0
    for _ in range(1000):
        shocks = random.normal(size=(40, days + 1))
        gain = shocks[:, 1:] + 0.5 * shocks[:, :-1]
        found += (gain.sum(axis=1) > margins(gain=gain, base=np.ones(gain.shape))).any()
    assert found <= 50


def test_one_try_has_the_textbook_interval():
    gain = np.random.default_rng(2).normal(5, 1, (1, 2800))
    assert margins(gain=gain, base=np.ones(gain.shape)) == pytest.approx(1.96 * np.sqrt(2800), rel=0.1)


@pytest.mark.slow
def test_inflating_pays_on_real_wind_under_robus_rule(audited, real_data):
    folder = real_data / "wind-2013"
    table, output = audited(folder, "--config", folder / "rules" / "crps-accuracy.toml")
    inflated = table.filter(misreport="inflate 30%")
    assert 3 <= inflated["gain_percent"].median() <= 5
    assert set(inflated["verdict"]) == {"pays"}
    assert "These rules can be gamed" in output
