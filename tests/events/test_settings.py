import pytest

from fairwatt.errors import InputError
from fairwatt.settings import parse_settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timezon = 'UTC'", "unknown key 'timezon'; did you mean 'timezone'"),
        ("[sharing]\nstake = 3", "sharing: unknown key 'stake'; did you mean 'stake_per_mwh'"),
        ("[tariff]\nrule = 'feed_in'", "needs price_per_mwh"),
        ("[gate]\nday_ahead_at = '10:00'\nminutes_before = 60", "not both"),
        ("period_minutes = 20", "period_minutes: Input should be 5, 15, 30 or 60"),
        ("timezone = 'Mars'", "not a time zone"),
        ("[history]\nfloor = nan", "history.floor"),
        ("name = ", "not valid TOML.*line 1|not valid TOML.*end of document"),
    ],
)
def test_a_wrong_setting_is_named_with_its_fix(text, message):
    with pytest.raises(InputError, match=message):
        parse_settings(text, name="cooperative.toml")


def test_settings_are_named_by_what_they_mean():
    plain, spelt_out, other = (parse_settings(t, name="") for t in ("", "[tariff]\nk = 0.05", "[tariff]\nk = 0.1"))
    assert plain.fingerprint() == spelt_out.fingerprint() != other.fingerprint()
