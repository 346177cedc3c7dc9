import re
from datetime import date

import pytest

from fairwatt.errors import InputError
from fairwatt.events.clock import DayOpened, Ticked
from fairwatt.events.inputs import ForecastSent
from fairwatt.rules.periods import Calendar, parse_instant
from fairwatt_services.back_office.office import ServiceHealth
from fairwatt_services.back_office.web.fields import Fields
from tests.support.books import FEBRUARY, HOUR, IBANS, JANUARY_ENDS
from tests.support.live import HOURS, Live
from tests.support.pages import Site, Visitor, text_of

LAST_HOUR = "2024-01-31 23:00"


def upload(text, name="upload.csv"):
    return {"file": (name, text.encode())}


def based_on(response):
    return re.search('name="based_on" value="([0-9a-f]+)"', response.text)[1]


def terms_seen(operator):
    return based_on(operator.get("/member/terms", member="ann"))


def fingerprint(operator):
    return based_on(operator.get("/settings"))


def test_today_says_what_state_each_period_is_in_and_who_is_awaited(live):
    books, _, _ = live(hours=3, tariff={})
    books.settle(-3, {"ann": 1, "bob": 1}, {"ann": 1}, prices=(1, 1, 1))
    books.settle(-2, {"ann": 1, "bob": 1})
    now = JANUARY_ENDS + 90 * 60
    books.world.send(ForecastSent(period_start=JANUARY_ENDS + 3 * HOUR, member="bob", forecast_kwh=1), Ticked(at=now))
    health = [ServiceHealth("scoring", False, 7, "no worker is running")]
    operator = Site(books.world, now, health=lambda: health).operator()
    today, before = operator.read("/"), operator.read("/", day="2024-01-31")
    assert "00:00 Metering 01:00 Delivering 02:00 Gate closed 03:00 Open 1 of 2 forecasts" in today
    assert "1 Feb 2024, 02:00, for 1 period from 1 Feb 2024, 03:00. Waiting for 1 member: ann" in today
    assert "31 Jan 2024, 22:00 needs the day-ahead, up and down prices" in today
    assert "1 period past the metering deadline, from 31 Jan 2024, 23:00" in today
    assert "scoring no worker is running Trouble" in today
    assert re.search("21:00 Settled 1 not forecast .* 22:00 Needs a price .* 23:00 Overdue", before)
    assert "1 member had no forecast in settled periods of this day: bob" in before


def test_a_refused_form_comes_back_as_it_was_typed(live):
    _, _, operator = live()
    answer = operator.post("/members/add", member="carl", capacity_kw="5", name="Carl", iban="NL91ABNA0417164301")
    assert answer.status_code == 400 and "check digits do not match" in answer.text and 'value="Carl"' in answer.text
    assert "already in the register" in operator.post("/members/add", member="ann", capacity_kw="5").text
    assert "already fixed" in operator.post("/members/add", member="carl", capacity_kw="5", from_day="2024-01-01").text


def test_changing_terms_records_only_what_changed_and_who_did(live):
    books, _, operator = live()
    terms = {"capacity_kw": "10000", "group": "all", "name": "", "iban": IBANS[0], "bic": ""}
    terms["based_on"] = terms_seen(operator)
    assert "Nothing was changed" in operator.post("/member/terms?member=ann", **terms).text
    operator.post("/member/terms?member=ann", **terms | {"iban": IBANS[2]})
    last = "SELECT capacity_kw, iban FROM member_changes ORDER BY log_offset DESC LIMIT 1"
    assert books.world.query(last) == [(None, IBANS[2])]
    assert re.search(r"Treasurer \(\w+\) ann · account ending 3201", operator.read("/log", area="members"))


def test_expelling_needs_a_reason_and_takes_effect_on_the_first_open_day(live):
    books, site, operator = live()
    assert "Give the reason" in operator.post("/member/status?member=bob", status="expelled").text
    operator.post("/member/status?member=bob", status="expelled", reason="No forecasts since May")
    assert "bob Active Expelled from 2 Feb 2024" in operator.read("/members", status="expelled")
    books.world.send(DayOpened(day=date(2024, 2, 2)))
    site.now += 24 * HOUR
    assert "No forecasts since May" in site.member("bob").read("/member/terms")
    assert "bob" not in operator.read("/members", status="active")


def test_a_review_lists_a_recommendation_until_it_is_acted_on(live):
    books, _, operator = live()
    books.cursor.execute("""INSERT INTO rankings BY NAME SELECT DATE '2024-02-01' AS day, 'bob' AS member, 1 AS rank,
        0.4 AS standing, 'probation' AS recommendation, 'It is weak.' AS reason, true AS in_last_chunk""")
    assert "bob Put on probation It is weak." in operator.read("/members/review")
    assert "40%" in operator.read("/members/ranking", order="per_kw")
    operator.post("/member/status?member=bob", status="probation", reason="It is weak.")
    assert "No member needs a decision" in operator.read("/members/review")


def test_an_import_adds_and_updates_members_and_names_each_bad_row(live):
    books, _, operator = live()
    books.change("ann", group="wind")
    rows = "".join(f"new-{n:03},{n},,\n" for n in range(1, 121))
    file = upload(f"member,capacity_kw,iban,left\nann,7,,\nbob,10000,,2024-03-31\ntypo,1,NL00ABNA0417164300,\n{rows}")
    answer = text_of(operator.post("/members/import", kind="members", files=file))
    assert "Accepted 123 Rejected 1 Pending 0" in answer and "4 rejected typo The IBAN's check digits" in answer
    ann = """SELECT capacity_kw, "group", iban FROM register(DATE '2024-02-02') WHERE member = 'ann'"""
    assert books.world.query(ann) == [(7, "wind", IBANS[0])]
    assert "Left from 1 Apr 2024" in operator.read("/members", q="BOB")
    last_page = operator.read("/members", page=99)
    assert "Page 3 of 3 · 122 in all" in last_page and "new-099" in last_page and "new-098" not in last_page
    devices = upload("member,capacity_kwh,charge_kw,discharge_kw\nann,10,5,5\nnobody,10,5,5\n")
    assert "Accepted 1 Rejected 1" in text_of(operator.post("/members/import", kind="storage", files=devices))


def test_corrections_by_form_and_by_upload_make_revisions(live):
    books, _, operator = live(tariff={})
    books.settle(-1, {"ann": 100, "bob": 100})
    prices = {"day_ahead_per_mwh": 10, "up_per_mwh": 10, "down_per_mwh": 10}
    for path, fields in (
        ("/corrections/prices", {"price_period": LAST_HOUR, **prices}),
        ("/corrections/reading", {"member": "ann", "period": LAST_HOUR, "energy_kwh": 150, "reason": "New meter"}),
        (
            "/corrections/upload",
            {"kind": "readings", "files": upload("member,period_start,energy_kwh\nbob,2024-01-31T22:00Z,90\n")},
        ),
    ):
        assert operator.post(path, **fields).status_code == 200
        books.world.send(Ticked(at=FEBRUARY))
    assert books.world.query("SELECT member, micros FROM net_postings ORDER BY 1") == [("ann", 1.5e6), ("bob", 0.9e6)]
    assert "3 readings -10.000 -0.10 31 Jan 2024, 23:00 2 readings +50.000 +0.50" in operator.read("/corrections")
    assert "ann at 2024-01-31T22:00Z: 150 kWh (New meter)" in operator.read("/log")
    assert (
        "check the unit" in operator.post("/corrections/reading", member="ann", period=LAST_HOUR, energy_kwh=1e6).text
    )
    assert "check the unit" in operator.read("/rejections", q="ann")
    assert "Nothing matches" in operator.read("/rejections", q="bob")
    too_large = operator.post("/corrections/upload", kind="readings", files=upload("x" * 1_000_001))
    assert too_large.status_code == 413


def test_a_local_time_that_the_clock_change_repeats_or_skips_needs_its_offset():
    calendar = Calendar("Europe/Berlin", 30)
    for text in ("2024-10-27 02:30", "2024-03-31 02:30"):
        with pytest.raises(InputError, match="offset"):
            Fields({"period": text}).period("period", calendar)
    assert Fields({"period": "2024-10-27 02:30+01:00"}).period("period", calendar) == parse_instant("2024-10-27T01:30Z")


def test_month_end_warns_of_unsettled_periods_and_a_second_click_pays_nothing(live):
    books, _, operator = live(hours=2)
    books.settle(-2, {"ann": 100, "bob": 250})
    assert "Settled 1 of 2 periods Still estimated Nothing To be stated 3.50 EUR" in operator.read("/money")
    assert "1 period still to settle" in operator.post("/money/close", month="2024-01").text
    assert "2 statements for 3.50 EUR" in text_of(operator.post("/money/close", month="2024-01", anyway="on"))
    answers = [operator.post("/payouts", number=1, month="2024-01") for _ in range(2)]
    assert answers[0].url.path == "/payout" and "Payout 1 has already been made" in answers[1].text
    operator.post("/payout/return?number=1", member="bob")
    assert "2.50 EUR in 1 transfer" in operator.read("/payouts")
    assert "Tick the box" in operator.post("/payout/return-file?number=1", part=1).text
    assert "returned: 2 transfers" in operator.post("/payout/return-file?number=1", part=1, confirmed="on").text
    assert "3.50 EUR in 2 transfers" in operator.read("/payouts")


def test_balances_that_are_carried_forward_are_shown_with_the_reason(full):
    assert "poor No bank account" in full.operator().read("/payouts")


def test_settings_change_from_a_day_to_come_and_never_over_someone_elses_change(live):
    books, site, operator = live()
    seen = fingerprint(operator)
    assert "Days of history (history.days):" in operator.post("/settings", based_on=seen, **{"history.days": "0"}).text
    changes = {"tariff.price_per_mwh": "20", "bidding.band": "0.1, 0.9", "sharing.normalise": "false"}
    answer = text_of(operator.post("/settings", based_on=seen, from_day="2024-02-05", **changes))
    assert "tariff.price_per_mwh: 10.0 → 20.0; sharing.normalise: True → False; bidding.band" in answer
    assert "changed the settings meanwhile" in operator.post("/settings", based_on=seen, name="Other").text
    earlier = operator.post("/settings", based_on=fingerprint(operator), from_day="2024-02-04", **{"history.days": "7"})
    assert "already recorded from 5 Feb 2024" in earlier.text
    assert site.office.settings() == books.settings
    site.now += 4 * 24 * HOUR
    assert site.office.settings().tariff.price_per_mwh == 20


def test_an_applicant_is_judged_on_its_files_and_nothing_is_stored(live):
    books, _, operator = live(hours=14, membership={"min_days": 1})
    for hour in range(-14, 0):
        books.settle(hour, {"ann": 100, "bob": 100})
    periods = [f"2024-01-31T{hour:02}:00Z" for hour in range(9, 23)]
    files = {
        "forecasts": ("f.csv", "period_start,forecast_kwh\n" + "".join(f"{p},50\n" for p in periods)),
        "readings": ("r.csv", "member,period_start,energy_kwh\n" + "".join(f"carl,{p},50\n" for p in periods)),
    }
    answer = text_of(operator.post("/members/applicant", capacity_kw=100, files=files))
    assert "Admit." in answer and "Would have added, EUR 7.00 over 14 periods" in answer
    assert "No actual reading fits" in operator.post("/members/applicant", capacity_kw=1, files=files).text
    assert "carl" not in operator.read("/members")


def test_an_applicant_may_give_quantiles_alone_and_a_late_forecast_is_not_used(live):
    books, _, operator = live(hours=14, membership={"min_days": 1})
    for hour in range(-14, 0):
        books.settle(hour, {"ann": 100, "bob": 100})
    periods = [f"2024-01-31T{hour:02}:00Z" for hour in range(9, 23)]
    on_time = "".join(f"carl,{period},2024-01-30T00:00Z,40,50,60\n" for period in periods)
    late = f"carl,{periods[0]},{periods[1]},50,50,50\n"
    files = {
        "forecasts": ("f.csv", f"member,period_start,issued_at,q10_kwh,q50_kwh,q90_kwh\n{on_time}{late}"),
        "readings": ("r.csv", "period_start,energy_kwh\n" + "".join(f"{period},50\n" for period in periods)),
    }
    answer = text_of(operator.post("/members/applicant", capacity_kw=100, files=files))
    assert "Would have added, EUR 7.00 over 14 periods" in answer and "impossible: 1 row." in answer


def test_a_terms_form_from_before_a_change_of_account_cannot_put_the_old_account_back(live):
    books, _, operator = live()
    form = {"capacity_kw": "10000", "group": "all", "name": "Ann", "iban": IBANS[0], "based_on": terms_seen(operator)}
    books.change("ann", iban=IBANS[2])
    refused = operator.post("/member/terms?member=ann", **form)
    assert books.world.query("SELECT iban FROM register(DATE '2024-02-02') WHERE member = 'ann'") == [(IBANS[2],)]
    assert "changed this member meanwhile" in refused.text and based_on(refused) == form["based_on"]


def test_an_operator_is_told_that_members_may_be_paid_on_their_own_readings_and_who_was(live):
    books, site, operator = live(now=JANUARY_ENDS - 1)
    assert "FAIRWATT_MEMBERS_SEND_READINGS=false" in operator.read("/tokens")
    for token in (site.token("member", "ann"), site.token("meter"), site.operator_token):
        reading = {"member": "ann", "period_start": JANUARY_ENDS - HOUR, "energy_kwh": 5}
        sent = operator.client.post("/api/v1/readings", json=reading, headers={"Authorization": f"Bearer {token}"})
        assert sent.status_code == 202
    assert "sent by 1 member: ann" in operator.read("/payouts")
    site.office.serving = site.office.serving.model_copy(update={"members_send_readings": False})
    assert "FAIRWATT_MEMBERS_SEND_READINGS" not in operator.read("/tokens")
    books.settle(-1, {"ann": 100, "bob": 100})
    books.close()
    assert "sent by 1 member: ann" in operator.read("/payouts")
    books.pay()
    assert "sent by 1 member" not in operator.read("/payouts")


def test_a_token_is_not_called_revoked_while_it_still_works(live, monkeypatch):
    books, site, operator = live()
    token_id = site.token("member", "ann").split("_")[1]
    with monkeypatch.context() as stalled:
        stalled.setattr(books.world.engine, "run", lambda: None)
        answer = text_of(operator.post("/tokens/revoke", token_id=token_id))
    assert "The token is revoked" not in answer and "works until the ledger has read it" in answer
    books.world.send()
    assert "Revoked" in operator.read("/tokens")


def test_a_member_is_told_why_its_reading_did_not_replace_the_meters(world, tmp_path):
    live = Live(world(), tmp_path / "dale")
    reading = {"period_start": HOURS[0], "member": "mill", "energy_kwh": 30}
    live.send("meter", "readings", reading)
    live.send("mill", "readings", reading | {"energy_kwh": 90})
    live.send("meter", "readings", reading | {"energy_kwh": 20, "estimated": True})
    page = Visitor(live.app, live.token("mill")).read("/member/rejections")
    assert "A member's own reading does not replace a meter's or an operator's; ask an operator" in page
    assert "An estimate does not replace an actual reading; send the corrected value as actual" in page
