"""Reads the text beside the values: the member, a reading's quality, and its optional flags and words."""

from collections import Counter

import polars as pl

from fairwatt.files.ids import BAD_ID, is_bad_id
from fairwatt.files.job import Job, flag, listing, quote, quote_cell
from fairwatt.files.reading_columns import ReadingColumn, holding
from fairwatt.files.series.sources import Sources
from fairwatt.files.sheets.header import clean_text
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.sheets.titles import unnumbered
from fairwatt.files.whole import AT_ONCE, WholeFile
from fairwatt.files.words import known_words, spellings

_ACTUAL = "a|act|actual|read|measured|metered|real|valid(ated)?|ok|good|final"
_ESTIMATED = r"[efs]\d*|est|estimated?|(final )?substituted?|provisional|interpolated|calculated"
_MISSING = "n|null|missing|no data"
_YES, _NO = "y|yes|true|1|x|ja|wahr", "n|no|false|0|nein|falsch"


def only_member(job: Job, sheet: Sheet, sources: Sources) -> Sheet:
    """`--member` picks one of several members, or renames the only one."""
    column, wanted = sources.member_column, job.options.member
    if column is None or wanted is None or len(ids := sheet.distinct(column)) < 2:
        return sheet
    if wanted not in clean_text(pl.Series(ids)):
        problem = f"{quote(column.title)} holds {listing(ids)}, and --member {quote(wanted)} is none of them"
        raise job.error(f"{problem}; to rename one, pick it with --column")
    return sheet.where(pl.lit(clean_text(sheet.cells[column.key]) == wanted))


def add_members(job: Job, sheet: Sheet, sources: Sources, rows: pl.DataFrame) -> pl.DataFrame:
    if job.kind in ("prices", "offers"):
        return rows.with_columns(member=pl.lit(None, pl.String))
    if sources.members:
        titles = Counter(map(unnumbered, (column.title for column in sheet.columns)))
        names = [unnumbered(name) if titles[unnumbered(name)] > 1 else name for name in sources.members]
        ids = _as_known(job, clean_text(pl.Series(names)))
        if ids.is_duplicated().any():
            raise job.error(f"two columns are titled {quote(ids.filter(ids.is_duplicated())[0])}; keep one")
        rows = rows.with_columns(member=ids.gather(rows["block"]))
    elif sources.member_column and job.options.member is None:
        text = sheet.cells[sources.member_column.key]
        ids = text.unique()
        if not (cleaned := clean_text(ids)).equals(ids):
            ids, text = cleaned, clean_text(text)
        rows = rows.with_columns(member=pl.concat([text] * len(sources.blocks)))
    else:
        ids = clean_text(pl.Series([job.options.member], dtype=pl.String))
        rows = rows.with_columns(member=pl.lit(ids[0], pl.String))
    if not pl.select(is_bad_id(pl.lit(ids)).any()).item():
        return rows
    rows = flag(rows, is_bad_id(pl.col("member")) & ~pl.col("blank"), BAD_ID)
    return rows.with_columns(member=pl.when(~is_bad_id(pl.col("member"))).then("member"))


def _as_known(job: Job, titles: pl.Series) -> pl.Series:
    """Gives a column's title the spelling of a member's id, if it matches exactly one id when case is ignored."""
    found = ((title, job.options.surroundings.spellings.get(title.casefold(), [])) for title in titles)
    return pl.Series([same[0] if len(same) == 1 else title for title, same in found])


def add_quality(sheet: Sheet, rows: pl.DataFrame, copies: int, whole: WholeFile = AT_ONCE) -> pl.DataFrame:
    """Sets `estimated`, and blanks the readings that are marked as missing."""
    column = sheet.first("quality", "estimated", "status")
    if column is None:
        return rows
    text = rows["own_quality"] if "own_quality" in rows.columns else pl.concat([sheet.cells[column.key]] * copies)
    rows, labels = rows.drop("own_quality", strict=False), text.unique().drop_nulls()
    if column.role == "status":
        labels = whole.values("statuses", labels.to_frame()).to_series()
    is_flag = column.role == "estimated"
    meanings = _meanings(labels, is_flag=is_flag)
    if labels.is_empty() or (column.role == "status" and not _are_qualities(labels, meanings)):
        return rows
    meaning = text.replace_strict(labels, meanings, default=None, return_dtype=pl.String)
    rows = rows.with_columns(
        estimated=meaning.eq_missing("estimated"), blank=rows["blank"] | meaning.eq_missing("missing")
    )
    if "zero" in meanings:
        is_zero = pl.lit(meaning.eq_missing("zero") & rows["blank"])
        rows = rows.with_columns(
            pl.when(is_zero).then(0.0).otherwise("energy_kwh").alias("energy_kwh"), pl.col("blank") & ~is_zero
        )
    allowed = "yes nor no" if is_flag else "actual nor estimated"
    reason = f"{column.title[:60]}: " + quote_cell(pl.lit(text)) + f" is neither {allowed}"
    return flag(rows, text.is_not_null() & meaning.is_null() & ~rows["blank"], reason)


def _are_qualities(labels: pl.Series, meanings: pl.Series) -> bool:
    """A column of statuses may be about something else, and share a short code with the qualities by chance."""
    codes = [code for code in known_words().quality if len(code) <= 3]
    telling = meanings.filter(~labels.str.to_lowercase().is_in(codes))
    return not meanings.has_nulls() or telling.count() > 0


def _meanings(labels: pl.Series, *, is_flag: bool) -> pl.Series:
    if is_flag:
        return _first_match(labels, {"actual": f"{_NO}|actual", "estimated": f"{_YES}|{_ESTIMATED}"})
    words = known_words().quality
    listed = {meaning: "|".join(map(pl.escape_regex, spellings(words, meaning))) for meaning in set(words.values())}
    english = {"zero": "no consumption", "actual": _ACTUAL, "estimated": _ESTIMATED, "missing": _MISSING}
    return _first_match(labels, listed).fill_null(_first_match(labels, english))


def add_tags(sheet: Sheet, rows: pl.DataFrame, copies: int) -> pl.DataFrame:
    """Adds the sheet's optional flags and words, except `estimated`, which `add_quality` has set already."""
    for name, tag in holding("flag", "word").items():
        if name not in rows.columns and (column := sheet.first(name)) and (labels := sheet.distinct(column)):
            text, patterns = pl.concat([sheet.cells[column.key]] * copies), _patterns_of(tag)
            words = _first_match(pl.Series(labels, dtype=pl.String), patterns)
            word = text.replace_strict(labels, words, default=None, return_dtype=pl.String)
            rows = rows.with_columns((word.eq_missing("yes") if tag.holds == "flag" else word).alias(name))
            reason = f"{column.title[:60]}: " + quote_cell(pl.lit(text)) + f" is none of {listing(patterns)}"
            rows = flag(rows, text.is_not_null() & word.is_null() & ~rows["blank"], reason)
    return rows


def _patterns_of(tag: ReadingColumn) -> dict[str, str]:
    if tag.holds == "flag":
        return {"yes": _YES, "no": _NO}
    return {word: pl.escape_regex(word.lower()) for word in tag.words}


def _first_match(labels: pl.Series, patterns: dict[str, str]) -> pl.Series:
    """For each label, the name of the first pattern that it matches, or null."""
    label = pl.col("label").str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
    meaning = (pl.when(label.str.contains(f"^({pattern})$")).then(pl.lit(name)) for name, pattern in patterns.items())
    return labels.to_frame("label").select(pl.coalesce(meaning)).to_series()
