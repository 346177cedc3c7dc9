from typing import Literal

from fairwatt.settings import parse_settings, template
from fairwatt.settings.template import GENERAL, settings_text


def test_given_keys_are_set_and_the_others_are_comments():
    name = 'The "Höhe" \\ cooperative'
    text = settings_text("", {GENERAL: {"name": name}, "sharing": {"rule": "pro_rata", "normalise": False}})
    changed = parse_settings(text, name="test").model_dump(exclude_unset=True)
    assert changed == {"name": name, "sharing": {"rule": "pro_rata", "normalise": False}}
    assert "\n# stake_per_mwh = 10\n" in text


def test_a_new_rule_is_listed_without_an_edit_to_the_template(monkeypatch):
    monkeypatch.setattr(template, "SharingRule", Literal["wager", "pro_rata", "equal"])
    assert "the income: wager, pro_rata or equal." in settings_text("", {"sharing": {}})
