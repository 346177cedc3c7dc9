import re

from fairwatt.settings import Settings
from fairwatt.settings.relevance import APPLIES_IF
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.web.settings_form import changeable
from tests.support.books import HOUR, IBANS, INVOICES
from tests.support.pages import text_of


def save(operator, **fields):
    based_on = re.search('name="based_on" value="([0-9a-f]+)"', operator.get("/settings").text)[1]
    return operator.post("/settings", based_on=based_on, **fields)


def shown(response):
    boxes = re.findall(r'<div data-applies-if="[^"]*"( hidden)?>.*?name="([\w.]+)"', response.text, re.DOTALL)
    return {key for hidden, key in boxes if not hidden}


def test_every_setting_has_a_label_and_help_and_every_condition_names_real_choices():
    settings = {setting.key: setting for setting in changeable(Settings())}
    assert [key for key, setting in settings.items() if not (setting.field.title and setting.help)] == []
    assert APPLIES_IF.keys() <= settings.keys()
    for conditions in APPLIES_IF.values():
        assert all(
            key == "currency" or set(values) <= settings[key].choices.keys() for key, values in conditions.items()
        )


def test_only_what_applies_is_shown_and_a_refused_form_shows_what_its_choices_need(live):
    _, _, operator = live(tariff={}, currency="GBP")
    keys = shown(operator.get("/settings"))
    assert {"tariff.impact", "fees.share", "payouts.iban"} <= keys
    assert not keys & {
        "tariff.price_per_mwh",
        "sharing.stake_per_mwh",
        "bidding.band",
        "storage.share",
        "payouts.sepa_schema",
    }
    refused = save(operator, **{"tariff.rule": "feed_in"})
    assert "tariff.price_per_mwh" in shown(refused) and "tariff.impact" not in shown(refused)


def test_an_account_or_a_name_applies_at_once_and_a_fee_from_a_day(live):
    _, site, operator = live()
    answer = text_of(save(operator, from_day="2024-03-01", name="Vale", **{"payouts.iban": IBANS[0]}))
    assert "The change applies at once." in answer and "Fairwatt Vale" in answer and "At once name:" in answer
    assert "Not yet in force" not in answer and "From 2 Feb" not in operator.read("/log")
    answer = text_of(save(operator, **{"payouts.minimum": "5", "fees.share": "0.02"}))
    assert "applies from 2 Feb 2024, apart from payouts.minimum, which took effect at once." in answer
    assert "Not yet in force: fees.share." in answer and "fees.share: 0 → 0.02" in answer
    assert (site.office.settings().payouts.minimum, site.office.settings().fees.share) == (5, 0)


def test_a_waiting_change_is_replaced_only_on_request_and_is_then_no_obstacle(live):
    _, site, operator = live()
    save(operator, from_day="2024-03-01", **{"fees.share": "0.02"})
    assert "at once" in save(operator, name="Vale").text and "waiting for 1 Mar 2024" in operator.read("/settings")
    earlier = {"from_day": "2024-02-03", "fees.share": "0.03"}
    assert "tick the box" in save(operator, **earlier).text
    assert "or an earlier one" in save(operator, replace="yes", from_day="2024-03-02").text
    assert save(operator, replace="yes", **earlier).status_code == 200
    assert save(operator, from_day="2024-02-10", **{"fees.share": "0.04"}).status_code == 200
    site.now += 3 * 24 * HOUR
    assert site.office.settings().fees.share == 0.03
    site.now += 40 * 24 * HOUR
    assert site.office.settings().fees.share == 0.04


def test_invoices_are_turned_on_at_once_and_only_with_what_they_need(live):
    books, _, operator = live()
    assert "invoices also need street" in text_of(save(operator, **{"invoices.enabled": "true"}))
    save(operator, **{f"invoices.{key}": str(value).lower() for key, value in INVOICES.items()})
    assert "with a standard rate of 19%. No accountant has reviewed" in operator.read("/money")
    assert recorded_settings(books.cursor).invoices.vat_number == "DE123456789"
