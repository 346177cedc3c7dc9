import math

import pytest
import scoringrules

from fairwatt.events.closed import DistributionsClosed
from fairwatt.events.feedback import InputsAccepted
from fairwatt.events.inputs import ForecastSent, ForecastsSent, ReadingSent

QUANTILES = {"levels": [0.1, 0.5, 0.9], "quantiles_kwh": [20, 40, 80]}


@pytest.mark.parametrize(
    ("forecast", "point_kwh", "crps_kwh"),
    [
        ({"forecast_kwh": 33.3}, 33.3, 6.7),
        ({"samples_kwh": [30, 45, 50, 70]}, 48.75, 5.9375),
        ({"samples_kwh": [30, 50], "weights": [3, 1], "forecast_kwh": 31}, 31, 10 - 20 * 3 / 16),
        ({"normal_kwh": (45, 12)}, 45, scoringrules.crps_normal(40.0, 45.0, 12.0)),
        ({"beta": (2, 6)}, 25, 100 * scoringrules.crps_beta(0.4, 2.0, 6.0)),
    ],
)
def test_every_form_is_scored_as_it_was_sent(cooperative, forecast, point_kwh, crps_kwh):
    coop = cooperative({"a": 100})
    coop.world.send(
        ForecastSent(member="a", period_start=coop.start, **forecast),
        ReadingSent(member="a", period_start=coop.start, energy_kwh=40),
    )
    coop.close(0)
    assert coop.column("forecast_wh") == {"a": point_kwh * 1000}
    assert coop.column("crps_wh")["a"] == pytest.approx(crps_kwh * 1000)


def test_a_resubmission_replaces_a_forecast_of_another_form(cooperative):
    coop = cooperative({"a": 100, "b": 100})
    coop.world.send(
        ForecastsSent(members=["a", "b"], period_start=coop.start, samples_kwh=[[1, 2], [3, 4]]),
        ForecastSent(member="a", period_start=coop.start, forecast_kwh=45),
        ForecastSent(member="b", period_start=coop.start, **QUANTILES),
        *(ReadingSent(member=member, period_start=coop.start, energy_kwh=50) for member in "ab"),
    )
    coop.close(0)
    assert coop.column("crps_wh") == pytest.approx({"a": 5000, "b": 7250})
    assert coop.column("pinball_wh") == pytest.approx({"a": None, "b": (3000 + 5000 + 3000) / 3})


@pytest.mark.parametrize(
    ("forecast", "reason"),
    [
        ({"forecast_kwh": math.nan}, "finite"),
        ({"forecast_kwh": 1e300}, "above the 100.000 kWh"),
        ({"levels": [0.1, 0.9], "quantiles_kwh": [20, math.inf]}, "finite"),
        ({"samples_kwh": [20, 101]}, "above the 100.000 kWh"),
        ({"samples_kwh": [20, 30], "weights": [0, 0]}, "not all zero"),
        ({"normal_kwh": (20, -1)}, "below zero"),
        ({"beta": (0, 1)}, "alpha and beta"),
        ({"quantiles_kwh": [20]}, "levels go with"),
        ({}, "send forecast_kwh"),
    ],
)
def test_an_impossible_forecast_is_rejected_and_the_one_before_stands(cooperative, forecast, reason):
    coop = cooperative({"a": 100})
    coop.world.send(*(ForecastSent(member="a", period_start=coop.start, **f) for f in ({"forecast_kwh": 7}, forecast)))
    coop.close(0)
    assert coop.column("forecast_wh") == {"a": 7000}
    (given,) = coop.reasons()
    assert reason in given


def test_a_receipt_lists_exactly_the_rows_that_were_not_rejected(cooperative):
    coop = cooperative({"a": 100, "b": 100})
    rows = {"members": ["a", "x", "b"], "forecast_kwh": [1, 2, 3], "lines": [11, 12, 13]}
    coop.world.send(ForecastsSent(period_start=coop.start, source="batch", receipt=True, **rows))
    assert [(event.source, event.lines) for event in coop.world.events(InputsAccepted)] == [("batch", [11, 13])]
    assert coop.world.query("SELECT source, line, member FROM rejections") == [("batch", 12, "x")]


def test_distributions_close_in_the_order_in_which_their_forms_first_came(cooperative):
    """Also if the first of a form was replaced, since outputs are numbered in this order."""
    coop = cooperative({"a": 100, "b": 100})
    sent = [("a", {"beta": (1, 1)}), ("b", {"normal_kwh": (5, 1)}), ("a", {"forecast_kwh": 1}), ("a", {"beta": (2, 3)})]
    coop.world.send(*(ForecastSent(member=member, period_start=coop.start, **form) for member, form in sent))
    coop.close(0)
    closed = [(event.form, event.values.tolist()) for event in coop.world.events(DistributionsClosed)]
    assert closed == [("beta", [2, 3]), ("normal", [5000, 1000])]
