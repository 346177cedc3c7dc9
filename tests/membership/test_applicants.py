import numpy as np
import pytest

from fairwatt.files import load_folder
from fairwatt_app.replay.span import find_span
from fairwatt_app.research.admission import judge, read_application
from tests.membership.folders import farms, stamp

SHORT = "[membership]\nmin_days = 3\n"
CRPS = '[history]\nlag_days = 1\n[tariff]\nrule = "crps_accuracy"\nprice_per_mwh = 80\n'


def judged(folder, member="a"):
    inputs = load_folder(folder)
    files = {"forecasts": None, "readings": None}
    return judge(inputs, find_span(inputs), read_application(inputs, member, capacity_kw=None, group=None, files=files))


@pytest.mark.parametrize("tariff", ["", CRPS])
def test_an_applicant_is_credited_with_what_it_would_have_added_as_a_member(world, tmp_path, tariff):
    folder = farms(4, quantile_senders=("a",)).write(tmp_path / "in", SHORT + tariff)
    query = "SELECT rho, residual_wh, marginal_micros FROM latest_ranking WHERE member = 'a'"
    found = judged(folder)
    assert [(found.rho, found.residual_wh, found.marginal_micros)] == [
        pytest.approx(world().replay(folder).query(query)[0])
    ]
    assert found.recommendation == "admit"


@pytest.mark.parametrize(("output", "recommendation"), [(0.47, "probation"), (0.2, "decline"), (0, "decline")])
def test_an_applicant_that_adds_little_for_its_size_is_not_simply_admitted(tmp_path, output, recommendation):
    data = farms(4)
    data.energy[:, 0], data.forecast[:, 0] = (
        (data.energy[:, 0] * output).round(3),
        (data.forecast[:, 0] * output).round(3),
    )
    assert judged(data.write(tmp_path / "in", SHORT)).recommendation == recommendation


def test_an_applicant_with_too_short_a_past_is_asked_for_more(tmp_path):
    data = farms(4)
    data.energy[48:, 0] = np.nan
    found = judged(data.write(tmp_path / "in", SHORT))
    assert (found.recommendation, found.periods) == ("more_data", 48)


def test_an_applicants_late_or_impossible_rows_do_not_count(tmp_path):
    data = farms(4)
    expected = judged(data.write(tmp_path / "clean", SHORT))
    data.more = {
        "forecasts": [f"a,{stamp(9)},1,,,,{stamp(8)}", f"a,{stamp(10)},900,,,,{stamp(-40)}"],
        "readings": [f"a,{stamp(11)},5000,,{stamp(90)}"],
    }
    assert judged(data.write(tmp_path / "dirty", SHORT)) == expected


def test_the_command_reads_an_outsiders_own_files(fairwatt, tmp_path):
    data = farms(4)
    folder = data.write(tmp_path / "in", SHORT, order=list("bcd"))
    for name, column, values in (("f", "forecast_kwh", data.forecast), ("r", "energy_kwh", data.energy)):
        rows = (f"{stamp(hour)},{kwh}\n" for hour, kwh in enumerate(values[:, 0]))
        (tmp_path / f"{name}.csv").write_text(f"period_start,{column}\n{''.join(rows)}")
    files = ("--forecasts", tmp_path / "f.csv", "--readings", tmp_path / "r.csv")
    assert "--capacity-kw" in fairwatt("judge", folder, "mill", *files).output
    assert "--forecasts" in fairwatt("judge", folder, "mill", "--capacity-kw", 100).output
    assert "above 0" in fairwatt("judge", folder, "mill", "--capacity-kw", "nan").output
    result = fairwatt("judge", folder, "mill", "--capacity-kw", 100, *files)
    assert result.code == 0
    assert "Recommendation: admit. Its score per kW" in result.output
    assert (
        "nothing to compare"
        in fairwatt("judge", folder, "mill", "--capacity-kw", 100, "--group", "hydro", *files).output
    )
