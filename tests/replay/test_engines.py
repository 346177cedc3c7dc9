"""Same inputs, same results, on either engine and however the work is shared out."""

import polars as pl
import pytest

OUTPUTS = ("payments", "periods", "dispatch", "ranking", "rejections")


def spoil(folder):
    """Makes some readings late, and some forecasts too."""
    for name, column, late in (("readings", "received_at", 97), ("forecasts", "issued_at", 211)):
        rows = pl.read_csv(folder / f"{name}.csv", infer_schema=False)
        time = pl.when(pl.int_range(pl.len()) % late == 0).then(pl.lit(rows["period_start"].max()))
        rows.with_columns(time.alias(column)).write_csv(folder / f"{name}.csv")


@pytest.mark.parametrize(("partitions", "workers"), [(1, 1), (6, 2)])
def test_kafka_gives_the_same_bytes_as_the_embedded_engine(partitions, workers, kafka, redis_url, fairwatt, tmp_path):
    folder, embedded, streamed = tmp_path / "inputs", tmp_path / "embedded", tmp_path / "kafka"
    cooperative = ("--members", 6, "--days", 20, "--period-minutes", 60, "--battery", "--bidding", "expected_cost")
    assert fairwatt("simulate", "--out", folder, *cooperative).code == 0
    spoil(folder)
    assert fairwatt("replay", folder, "--out", embedded).code == 0
    layout = ("--kafka", kafka, "--redis", redis_url, "--partitions", partitions, "--workers", workers)
    result = fairwatt("replay", folder, "--out", streamed, "--engine", "kafka", *layout)
    assert result.code == 0, result.output
    for name in OUTPUTS:
        assert len((embedded / f"{name}.csv").read_text().splitlines()) > 2, name
        assert (streamed / f"{name}.csv").read_bytes() == (embedded / f"{name}.csv").read_bytes(), name
    periods = pl.read_csv(embedded / "periods.csv", infer_schema_length=None)
    assert "expected_cost" in periods["offer_strategy"]
    assert periods["revision"].max() > 1
