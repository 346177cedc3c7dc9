"""ENTSO-E's XML documents of day-ahead prices (A44) and imbalance prices (A85), as a sheet with a row a price."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.job import Job, quote
from fairwatt.files.limits import MAX_REPLY_PRICES
from fairwatt.files.sheets.counting import check_rows
from fairwatt.files.sheets.sheet import NoDataError, Sheet, sheet_of
from fairwatt.files.writing import instant_text

_TYPES = {"Publication_MarketDocument": "A44", "Balancing_MarketDocument": "A85"}
_AREAS = ("in_Domain.mRID", "area_Domain.mRID", "controlArea_Domain.mRID")
_CONTRACTS = {"A01": "Day-ahead", "A07": "Intraday"}
# A party with a surplus (A04) is paid the down price, and one with a shortage (A05) pays the up price.
_CATEGORIES = {"A04": ("Down",), "A05": ("Up",), None: ("Up", "Down")}
_LABELS = ("Area", "Contract type", "Sequence", "Currency", "Unit")
_ROWS = dict.fromkeys((*_LABELS, "field", "price"), pl.String) | dict.fromkeys(("start", "end", "step"), pl.Int64)


@dataclass(frozen=True)
class _Period:
    start: int
    step: int
    count: int
    repeats: bool  # Under curve type A03, a point holds until the next one or the period's end.


def read_entsoe(job: Job, documents: list[bytes]) -> Sheet:
    job.understood["format"] = "XML"
    frames = [_prices(job, _parse(job, document)) for document in documents]
    runs = pl.concat(frames)
    if runs.is_empty():
        raise NoDataError(job.error("this reply holds no prices"))
    count = int(((runs["end"] - runs["start"]) // runs["step"]).sum())
    job.check_limit(count, MAX_REPLY_PRICES, "prices")
    check_rows(job, count)
    rows = runs.with_columns(start=pl.int_ranges("start", "end", "step")).explode("start")
    rows = rows.filter(pl.col("is_final") == pl.col("is_final").max().over(*_LABELS, "field", "start"))
    if not rows["is_final"].all():
        job.understood["status"] = "intermediate"
        job.warnings.append("some of these prices are marked as intermediate, and may yet change")
    fields = rows["field"].unique(maintain_order=True)
    texts = rows.select(
        instant_text(pl.col("start")).alias("Start"),
        pl.format("PT{}M", pl.col("step") // 60).alias("Resolution"),
        *(label for label in _LABELS if rows[label].count()),
        *(pl.when(pl.col("field") == field).then("price").alias(f"{field} price") for field in fields),
    )
    return sheet_of(texts, "ENTSO-E")


def _parse(job: Job, data: bytes) -> Element:
    """Builds the tree without namespaces, whose versions vary. With no document type, there can be no entities."""

    def refuse_type(*_: object) -> None:
        raise job.error("XML with a DOCTYPE is not read; download the document again from ENTSO-E")

    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.StartDoctypeDeclHandler = refuse_type
    parser.StartElementHandler = lambda tag, _: builder.start(tag.rpartition(":")[2], {})
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(data.lstrip(), True)
    except expat.ExpatError as error:
        raise job.error("this XML is damaged or cut short; download it again", line=error.lineno) from None
    return builder.close()


def _text(element: Element, *paths: str) -> str | None:
    return next(filter(None, (element.findtext(path, "").strip()[:100] for path in paths)), None)


def _prices(job: Job, root: Element) -> pl.DataFrame:
    """Makes a row for each point, with the `start` and `end` of the time for which it holds."""
    if root.tag == "Acknowledgement_MarketDocument":
        raise _refusal(job, root)
    kind = _TYPES.get(root.tag)
    if kind is None or _text(root, "type") not in (kind, None) or job.kind != "prices":
        raise job.error("the only XML that can be read is ENTSO-E's prices, A44 or A85; download this as CSV or xlsx")
    rows = [row for series in root.iterfind("TimeSeries") for row in _series(job, root, series)]
    is_final = _text(root, "docStatus/value") != "A01"
    return pl.DataFrame(rows, schema=_ROWS, orient="row").with_columns(is_final=is_final)


def _refusal(job: Job, root: Element) -> InputError:
    """Reason 999 also covers bad requests, so only its text shows that there is no data."""
    reason = _text(root, "Reason/text") or ""
    error = job.error(f"ENTSO-E sent no prices, and says {quote(reason)}; check the zone and the days")
    return NoDataError(error) if reason.lower().startswith("no matching data") else error


def _series(job: Job, root: Element, series: Element) -> Iterator[tuple[str | int | None, ...]]:
    contract, curve = _text(series, "contract_MarketAgreement.type"), _text(series, "curveType")
    if contract not in (*_CONTRACTS, None) or curve not in ("A01", "A03", None):
        raise job.error(f"a series of contract type {quote(contract)} and curve type {quote(curve)} cannot be read")
    labels = (
        _text(series, *_AREAS) or _text(root, *_AREAS),
        _CONTRACTS.get(contract or ""),
        _text(series, "classificationSequence_AttributeInstanceComponent.position"),
        _text(series, "currency_Unit.name"),
        _text(series, "price_Measure_Unit.name", "price_Measurement_Unit.name") or "MWH",
    )
    for element in series.iterfind("Period"):
        period = _period(job, element, repeats=curve == "A03")
        for field, prices in _points(job, element, period, is_day_ahead=_TYPES[root.tag] == "A44").items():
            positions = sorted(prices)
            for position, following in zip(positions, [*positions[1:], period.count + 1], strict=True):
                edges = (position - 1, following - 1 if period.repeats else position)
                yield *labels, field, prices[position], *(period.start + n * period.step for n in edges), period.step


def _period(job: Job, element: Element, *, repeats: bool) -> _Period:
    resolution = re.fullmatch(r"PT(?:(5|15|30|60)M|1H)", _text(element, "resolution") or "")
    try:
        start, end = (datetime.fromisoformat(_text(element, f"timeInterval/{edge}") or "") for edge in ("start", "end"))
        is_sound = bool(start.tzinfo and end.tzinfo) and start < end and start.year > 1971 and end.year < 2199
    except ValueError:
        is_sound = False
    if not (is_sound and resolution):
        raise job.error("a Period needs a start and a later end in UTC, and a resolution of 5, 15, 30 or 60 minutes")
    step = 60 * int(resolution[1] or 60)
    return _Period(int(start.timestamp()), step, int((end - start).total_seconds()) // step, repeats)


def _points(job: Job, element: Element, period: _Period, *, is_day_ahead: bool) -> dict[str, dict[int, str | None]]:
    """Each field's prices, by position."""
    prices: dict[str, dict[int, str | None]] = defaultdict(dict)
    for point in element.iterfind("Point"):
        position, category = _text(point, "position") or "", _text(point, "imbalance_Price.category")
        if not (position.isdecimal() and 1 <= int(position) <= period.count):
            raise job.error(f"a Point has the position {quote(position)}, in a Period of {period.count}")
        if category not in _CATEGORIES:
            raise job.error(f"a Point has the category {quote(category)}, which is neither A04 nor A05")
        price = _text(point, "price.amount", "imbalance_Price.amount")
        for field in ("Day-ahead",) if is_day_ahead else _CATEGORIES[category]:
            if prices[field].setdefault(int(position), price) != price:
                raise job.error(f"a Period gives two prices for the position {position}")
    return prices
