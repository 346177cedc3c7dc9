import random

import numpy as np
import polars as pl
import pytest

from fairwatt.events.base import PeriodEvent
from fairwatt.events.codec import decode, encode
from fairwatt.events.payments import PaymentsPosted
from fairwatt.events.rankings import RANKED_PER_CHUNK, MembersRanked
from fairwatt.runtime.delivery.log import route
from fairwatt.runtime.delivery.outbox import Outbox
from tests.membership.folders import day, farms, stamp

CRPS = '[history]\ndays = 2\nlag_days = 1\n[tariff]\nrule = "crps_accuracy"\nprice_per_mwh = 80\n'


def latest(world, *names):
    return {row[0]: row[1:] for row in world.query(f"SELECT member, {', '.join(names)} FROM latest_ranking")}


def imbalance_micros(forecast_kwh, energy_kwh, prices):
    surplus = energy_kwh - forecast_kwh
    return 1000 * np.sum(prices[:, 0] * forecast_kwh + surplus * np.where(surplus > 0, prices[:, 2], prices[:, 1]))


def test_the_ranking_follows_the_papers_equations_over_the_window(world, tmp_path):
    data = farms(4)
    found = latest(
        world().replay(data.write(tmp_path / "in", "[membership]\nwindow_days = 3")),
        *("rho", "residual_wh", "marginal_micros", "rank_score_micros", "rank_score_micros_per_kw"),
        *("rank", "marginal_rank"),
    )
    f, y, prices = data.forecast[24:], data.energy[24:], data.prices[24:]
    errors = 1000 * (y - f)
    rho = np.array([np.corrcoef(own, errors.mean(axis=1))[0, 1] for own in errors.T])
    residual = (1 - rho**2) * errors.std(axis=0)
    without = [imbalance_micros(f.sum(axis=1) - f[:, i], y.sum(axis=1) - y[:, i], prices) for i in range(4)]
    marginal = imbalance_micros(f.sum(axis=1), y.sum(axis=1), prices) - np.array(without)
    score = (1 - residual / residual.sum()) * marginal
    places = [(-values).argsort().argsort() + 1 for values in (score, marginal)]
    expected = np.column_stack([rho, residual, marginal, score, score / [100, 250, 400, 150], *places])
    assert np.array([found[member] for member in "abcd"]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "settings", [CRPS, '[history]\nlag_days = 1\n[tariff]\nrule = "probabilistic"', '[tariff]\nrule = "penalty"']
)
def test_a_marginal_contribution_is_what_a_replay_without_the_member_loses(world, tmp_path, settings):
    data = farms(5, terms={"b": f"wind,{day(2)},", "c": f"wind,,{day(2)}"})

    def income(order):
        books = world().replay(data.write(tmp_path / "".join(order), settings, order))
        return books, books.query("SELECT sum(income_micros) FROM net_periods")[0][0]

    books, whole = income(list("abcd"))
    found = latest(books, "marginal_micros", "days")
    assert found.keys() == set("abd")
    for member, days in (("a", 5), ("b", 3)):
        lost = whole - income([other for other in "abcd" if other != member])[1]
        assert found[member] == (pytest.approx(lost, abs=120), days)


def test_an_estimated_reading_is_left_out_of_the_errors(world, tmp_path):
    data = farms(2)
    data.energy[5:30, 0] = np.nan
    errors = data.energy - data.forecast
    known = ~np.isnan(errors[:, 0])
    rho = np.corrcoef(errors[known, 0], errors[known].mean(axis=1))[0, 1]
    other = np.corrcoef(errors[:, 1], np.nanmean(errors, axis=1))[0, 1]
    found = latest(world().replay(data.write(tmp_path / "in")), "rho")
    assert (found["a"][0], found["b"][0]) == pytest.approx((rho, other))


def test_a_group_of_one_keeps_its_whole_contribution_and_a_constant_error_has_no_correlation(world, tmp_path):
    data = farms(2, terms={"d": "solar,,"})
    data.forecast[:, 0], data.energy[:, 0] = 10.001, 33.334
    found = latest(
        world().replay(data.write(tmp_path / "in")), "rho", "residual_wh", "marginal_micros = rank_score_micros"
    )
    assert found["d"] == (pytest.approx(1), 0, True)
    assert found["a"] == (0, 0, True)


def test_a_member_with_storage_alone_is_not_ranked_and_moves_nobody(world, tmp_path):
    data = farms(2)
    before = latest(world().replay(data.write(tmp_path / "plain")), "rho", "marginal_micros")
    data.more["storage"] = ["member,capacity_kwh,charge_kw,discharge_kw", "battery,200,100,100"]
    stored = data.write(tmp_path / "stored", '[storage]\nstrategy = "reactive"')
    assert latest(world().replay(stored), "rho", "marginal_micros") == before


@pytest.mark.parametrize("settings", ["", CRPS])
def test_the_order_of_joining_and_the_size_of_chunks_change_nothing(world, tmp_path, monkeypatch, settings):
    data = farms(3, {"a": 100.1, "b": 250.7, "c": 400.3, "d": 150.9, "e": 33.3}, terms={"e": f"wind,{day(1)},"})
    query = "FROM rankings ORDER BY day, member"
    expected = world().replay(data.write(tmp_path / "one", settings)).query(query)
    monkeypatch.setattr("fairwatt_services.membership.directory.CHUNK_MEMBERS", 2)
    found = world(partitions=3).replay(data.write(tmp_path / "two", settings, list("dcaeb"))).query(query)
    assert len(found) == 14
    assert found == expected


def test_payments_may_come_in_any_order_and_across_restarts(world, tmp_path):
    whole = world().replay(farms(3).write(tmp_path / "in", CRPS))
    events = [decode(record.value) for record in whole.log.read("payments", 0, 0, whole.log.end("payments", 0))]
    payments = [event for event in events if isinstance(event, PaymentsPosted)]
    random.Random(0).shuffle(payments)
    again = world()
    ordered = [event for event in events if not isinstance(event, PeriodEvent)] + payments
    for start in range(0, len(ordered), 10):
        outbox = Outbox("settlement/0")
        for offset, event in enumerate(ordered[start : start + 10], start):
            outbox.add([record for record in route([event], 1) if record.topic == "payments"], input_offset=offset)
        again.log.send(outbox.records)
        again.restart()
        again.engine.run()
    assert list(map(encode, again.events(MembersRanked))) == list(map(encode, whole.events(MembersRanked)))


def test_under_rules_1_a_day_waits_for_its_last_price_and_a_correction_changes_no_ranking(world, tmp_path):
    data, old, rankings = farms(3), "rules_version = 1", "FROM rankings ORDER BY day, member"
    expected = world().replay(data.write(tmp_path / "prompt", old)).query(rankings)
    late = f"{stamp(7)},{','.join(map(str, data.prices[7]))},{stamp(200)}"
    data.prices[7] = np.nan
    assert world().replay(data.write(tmp_path / "unpriced", old)).query(rankings) == []
    data.more = {"prices": [late], "readings": [f"a,{stamp(30)},1,,{stamp(100)}"]}
    assert world().replay(data.write(tmp_path / "late", old)).query(rankings) == expected


def test_a_period_without_a_price_holds_up_no_ranking_and_enters_them_once_it_has_one(world, tmp_path):
    data, rankings = farms(3), "SELECT * FROM rankings WHERE member = 'a' ORDER BY day"
    prompt = world().replay(data.write(tmp_path / "prompt")).query(rankings)
    data.more = {"prices": [f"{stamp(7)},{','.join(map(str, data.prices[7]))},{stamp(50)}"]}
    data.prices[7] = np.nan
    late = world().replay(data.write(tmp_path / "late")).query(rankings)
    assert [ours == theirs for ours, theirs in zip(late, prompt, strict=True)] == [False, False, True]


def test_a_replay_of_a_few_hours_fills_the_ranking(fairwatt, tmp_path):
    data = farms(1)
    data.prices = data.prices[:6]
    assert fairwatt("replay", data.write(tmp_path / "in"), "--out", tmp_path / "out").code == 0
    ranking = pl.read_csv(tmp_path / "out" / "ranking.csv")
    assert ranking["rank"].to_list() == [1, 2, 3, 4]
    assert ranking["rank_score"].is_sorted(descending=True)


def test_a_full_chunk_of_long_ids_fits_in_a_record():
    size, reason = RANKED_PER_CHUNK, "x" * 160
    columns = {name: np.full(size, 2**40) for name in MembersRanked.model_fields}
    texts = {"members": ['"' * 64] * size, "recommendation": ["lift_probation"] * size, "reason": [reason] * size}
    head = {"type": "members_ranked", "version": 1, "day": day(0), "chunk": 0, "chunks": 1}
    assert len(encode(MembersRanked(**columns | texts | head))) < 900_000
