"""Time zones as files name them, and local times as instants."""

import re
from functools import cache
from zoneinfo import available_timezones

import polars as pl

Zone = str | int  # A name from the tz database, or a fixed number of seconds ahead of UTC.

HOUR, DAY = 3600, 86_400

# Written beside a single time, an abbreviation such as CET means a fixed offset.
_HOURS_AHEAD = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1, "cest": 2}
_HOURS_AHEAD |= {"mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
# In a column's title, an abbreviation means the clocks of its region, summer time included.
_REGIONS: dict[str, Zone] = {
    **dict.fromkeys(("cet", "cest", "mez", "mesz"), "Europe/Brussels"),
    **dict.fromkeys(("eet", "eest"), "Europe/Helsinki"),
    **dict.fromkeys(("wet",), "Europe/Lisbon"),
    **dict.fromkeys(("bst", "uk"), "Europe/London"),
    "dk": "Europe/Copenhagen",
    "aedt": "Australia/Sydney",
    "aest": 10 * HOUR,
    "utc": 0,
    "gmt": 0,
}
ZONE_WORDS = frozenset({*_REGIONS, "west", "local"})


def offset_of(text: str) -> int | None:
    """
    >>> offset_of("+05:30"), offset_of("UTC-3"), offset_of("(CEST)")
    (19800, -10800, 7200)
    """
    text = text.strip(" ()").lower().replace("\u2212", "-")
    if parts := re.fullmatch(r"(?:utc|gmt)? ?([+-])(1[0-4]|0?[0-9])(?::?([0-5][0-9]))?(?: [a-z]{3,4})?", text):
        return (int(parts[2]) * HOUR + int(parts[3] or 0) * 60) * (-1 if parts[1] == "-" else 1)
    return _HOURS_AHEAD[text] * HOUR if text in _HOURS_AHEAD else None


@cache
def _names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() if "/" in name}


def zone_in(text: str) -> Zone | None:
    """
    >>> zone_in("MTU (CET/CEST)"), zone_in("HourUTC"), zone_in("Time (UTC+1)"), zone_in("Time")
    ('Europe/Brussels', 0, 3600, None)
    """
    for name in re.findall(r"[A-Za-z]{2,}(?:/[\w+-]{3,})+", text[:300]):
        if name.lower() in _names():
            return _names()[name.lower()]
    words = re.findall("[a-z]+", re.sub("(?<=[a-z0-9])(?=[A-Z])", " ", text[:300]).lower())
    region = next((zone for word, zone in _REGIONS.items() if word in words), None)
    fixed = re.search(r"(?i)(?:utc|gmt|^) ?([+-][\d:]+)", text[:300])
    return offset_of(fixed[1]) if fixed and not isinstance(region, str) else region


def zone_name(zone: Zone) -> str:
    if isinstance(zone, str):
        return zone
    return f"UTC{'-' if zone < 0 else '+'}{abs(zone) // HOUR:02}:{abs(zone) % HOUR // 60:02}" if zone else "UTC"


def instants(wall: pl.Series, zone: Zone) -> tuple[pl.Series, pl.Series]:
    """The first and last instant at which the clocks show each time: null in the hour that they skip."""
    if isinstance(zone, int):
        return wall - zone, wall - zone
    distinct = wall.drop_nulls().unique()
    clock = (distinct * 1000).cast(pl.Datetime("ms")).dt
    early = clock.replace_time_zone(zone, ambiguous="earliest", non_existent="null").dt.epoch("s")
    late = clock.replace_time_zone(zone, ambiguous="latest", non_existent="null").dt.epoch("s")
    both = pl.DataFrame({"wall": distinct, "early": early, "late": late})
    both = wall.to_frame("wall").join(both, on="wall", how="left", maintain_order="left")
    return both["early"], both["late"]
