"""Same inputs, same results, on either engine and however the work is shared out, when everything comes late."""

import polars as pl
import pytest

import fairwatt as library
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger
from tests.faults.simulate import contents
from tests.replay.delays import Delays, read_tables, write_tables

OUTPUTS = ("payments", "periods", "dispatch", "ranking", "rejections")


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    """The inputs, and their results on one partition. They take two steps of the replay's clock."""
    folder, out = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("embedded")
    library.simulate(folder, members=6, days=16, period_minutes=60, battery=True, bidding="expected_cost")
    write_tables(folder, Delays(seed=0).applied_to(read_tables(folder)))
    library.replay(folder, out=out)
    return folder, out


def books(out):
    with Ledger(out / FILE_NAME) as ledger:
        return contents(ledger)


def test_the_inputs_reach_every_result(embedded):
    for name in OUTPUTS:
        assert len((embedded[1] / f"{name}.csv").read_text().splitlines()) > 2, name
    periods = pl.read_csv(embedded[1] / "periods.csv", infer_schema_length=None)
    assert "expected_cost" in periods["offer_strategy"]
    assert periods["revision"].max() > 3


def test_several_partitions_give_the_same_ledger_as_one(embedded, world):
    assert contents(world(partitions=3).replay(embedded[0]).ledger) == books(embedded[1])


@pytest.mark.parametrize(("partitions", "workers"), [pytest.param(1, 1, marks=pytest.mark.slow), (6, 2)])
def test_kafka_gives_the_same_bytes_as_the_embedded_engine(
    partitions, workers, embedded, kafka, redis_url, fairwatt, tmp_path
):
    (folder, expected), streamed = embedded, tmp_path / "kafka"
    layout = ("--kafka", kafka, "--redis", redis_url, "--partitions", partitions, "--workers", workers)
    result = fairwatt("replay", folder, "--out", streamed, "--engine", "kafka", *layout)
    assert result.code == 0, result.output
    for name in OUTPUTS:
        assert (streamed / f"{name}.csv").read_bytes() == (expected / f"{name}.csv").read_bytes(), name
    assert books(streamed) == books(expected)
