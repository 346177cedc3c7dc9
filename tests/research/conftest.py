import numpy as np
import pytest

from tests.membership.folders import day, farms, stamp


@pytest.fixture
def messy():
    """Quantiles, joins and leaves, two groups, gaps, and late, rejected and corrected rows."""
    sizes = {"d": 150, "a": 100, "c": 400, "b": 250, "e": 80.5}
    terms = {"b": f"wind,{day(1)},", "c": f"wind,,{day(2)}", "e": "solar,,"}
    data = farms(4, sizes, terms=terms, quantile_senders=("a", "b"))
    data.energy[[3, 30, 31, 60], 1] = data.energy[[30, 61, 62], 3] = data.energy[70:73, 0] = np.nan
    data.forecast[[8, 50], 0] = data.forecast[51, 1] = np.nan
    late_price = f"{stamp(12)},{','.join(map(str, data.prices[12]))},{stamp(80)}"
    data.prices[12] = np.nan
    data.more = {
        "forecasts": [f"d,{stamp(8)},20,,,,{stamp(7)}", f"a,{stamp(40)},900,,,,{stamp(-3)}"],
        "readings": [
            f"a,{stamp(3)},55,,{stamp(70)}",
            f"d,{stamp(12)},140,,{stamp(20)}",
            f"d,{stamp(20)},1,,{stamp(75)}",
            f"d,{stamp(21)},9000,,{stamp(75)}",
            f"a,{stamp(33)},70,estimated,{stamp(34)}",
        ],
        "prices": [late_price, f"{stamp(14)},70,90,10,{stamp(85)}"],
    }
    return data


@pytest.fixture
def late():
    """Each reading comes up to four days late, some after an estimate or a wrong value. `d` misses three days."""
    sizes = {"d": 150, "a": 100, "c": 400, "b": 250, "e": 80.5}
    data = farms(7, sizes, terms={"b": f"wind,{day(2)},", "e": "solar,,"}, quantile_senders=("a",))
    random, rows = np.random.default_rng(3), []
    data.energy[24:96, 0] = np.nan
    for hour, column in np.argwhere(~np.isnan(data.energy)):
        member, kwh, delay = list(sizes)[column], data.energy[hour, column], random.choice([0, 0, 12, 24, 48, 96])
        if delay and (quality := random.choice(["", "", "estimated", "actual"])):
            rows.append(f"{member},{stamp(int(hour))},{kwh / 2:.3f},{quality},")
        rows.append(f"{member},{stamp(int(hour))},{kwh},,{stamp(int(hour // 6 * 6 + 5 + delay)) if delay else ''}")
    data.energy[:], data.more = np.nan, {"readings": rows}
    return data


@pytest.fixture
def replayed(world):
    """What a replay pays each member in all, and what it would earn alone, in micros."""

    def totals(folder):
        rows = (
            world().replay(folder).query("SELECT member, sum(micros), sum(alone_micros) FROM net_postings GROUP BY 1")
        )
        return {member: (paid, alone) for member, paid, alone in rows}

    return totals
