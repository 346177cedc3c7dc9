import pytest

from fairwatt.reporting.calibration import readings_by_tenth
from fairwatt.rules.inputs import Flag

COUNTED = {"pit_percent": 35, "forecast_wh": 100, "energy_wh": 90, "crps_wh": 7.0, "pinball_wh": None, "flags": 0}


def batch(**changes):
    return {name: [value] for name, value in (COUNTED | changes).items()}


def test_readings_add_up_over_batches_in_the_tenth_of_their_percentile():
    assert readings_by_tenth([batch(), batch(), batch(pit_percent=99)]).tolist() == [0, 0, 0, 2, 0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    "changes", [{"pit_percent": -1}, {"forecast_wh": 0}, {"crps_wh": 10.0}, {"flags": int(Flag.ESTIMATED)}]
)
def test_estimates_and_forecasts_of_zero_or_without_a_range_are_left_out(changes):
    assert readings_by_tenth([batch(**changes)]).sum() == 0


def test_a_zero_reading_is_spread_over_the_mass_at_zero_only_for_a_quantile_forecast():
    assert readings_by_tenth([batch(pit_percent=19, energy_wh=0, pinball_wh=3.0)])[:2] == pytest.approx([0.5, 0.5])
    assert readings_by_tenth([batch(pit_percent=19, energy_wh=0)])[:2].tolist() == [0, 1]
