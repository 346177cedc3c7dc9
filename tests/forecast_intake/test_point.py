import pytest

from fairwatt.events.inputs import ForecastSent
from tests.support.cooperative import Cooperative

FORMS = {
    "quantiles": {"levels": [0.25, 0.75], "quantiles_kwh": [30, 50]},
    "samples": {"samples_kwh": [10, 50, 60]},
    "weighted": {"samples_kwh": [20, 100], "weights": [3, 1]},
    "normal": {"normal_kwh": (40, 5)},
    "beta": {"beta": (2, 3)},
}


@pytest.mark.parametrize(("point", "counted_wh"), [("sent", 1000), ("mean", 40_000)])
def test_the_point_that_comes_with_a_distribution_counts_only_if_the_settings_say_so(world, point, counted_wh):
    coop = Cooperative(world(), dict.fromkeys([*FORMS, "bare"], 100), {"forecasts": {"point": point}})
    sent = FORMS | {"bare": {}}
    coop.world.send(*(ForecastSent(period_start=coop.start, member=m, forecast_kwh=1, **sent[m]) for m in sent))
    coop.close(0)
    assert coop.column("forecast_wh") == dict.fromkeys(FORMS, counted_wh) | {"bare": 1000}
