"""Functions that printed in the first release still print, under their old paths."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest

from fairwatt.errors import InputError
from fairwatt.files import load_folder
from fairwatt.settings import parse_settings
from fairwatt_app.replay.engines import embedded_engine
from fairwatt_app.replay.span import find_span

SCENARIO = Path(__file__).parents[1] / "scenarios" / "the_wager_rewards_the_better_forecast_against_history"


def test_the_old_replay_prints_its_summary_and_raises_for_a_missing_price(tmp_path, capsys):
    folder = load_folder(SCENARIO)
    folder = replace(folder, prices=replace(folder.prices, rows=folder.prices.rows[1:]))
    with pytest.raises(InputError, match="1 period is not settled"):
        import_module("fairwatt_cli.replay.replay").replay(folder, find_span(folder), tmp_path, embedded_engine)
    assert "All members" in capsys.readouterr().out
    assert (tmp_path / "payments.csv").exists()


def test_the_old_document_builder_prints_and_writes_a_page(tmp_path, capsys):
    old = import_module("fairwatt_cli.analysis.document")
    old.publish(tmp_path / "page.html", "Title", [old.Part("Pay", [old.Grid(["Member", "Paid"], [["a", "5"]], 1)])])
    assert "Member  Paid\na          5" in capsys.readouterr().out
    assert "<td>a</td>" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_an_old_study_prints_its_tables(tmp_path, capsys):
    import_module("fairwatt_cli.studies.market").run_study(demand_mwh=330, seed=0, out=tmp_path)
    assert "clears at 60" in capsys.readouterr().out


def test_the_old_settings_template_can_still_be_filled_in():
    old = import_module("fairwatt_cli.simulator.request")
    text = old.SETTINGS.format(timezone="Asia/Tokyo", period_minutes=15, bidding="quantile") + old.STORAGE_SETTINGS
    settings = parse_settings(text, name="old")
    assert (settings.timezone, settings.period_minutes, settings.bidding.strategy) == ("Asia/Tokyo", 15, "quantile")
