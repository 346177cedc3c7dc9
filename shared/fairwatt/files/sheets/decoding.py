"""Turns text in any encoding into UTF-8 with one kind of line end."""

import codecs
import re

from fairwatt.errors import InputError
from fairwatt.files.job import Job, quote

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A file does not say which code page it is in, so it is the one that Windows uses where the cooperative is.
_CITIES_BY_CODE_PAGE = {
    "cp1250": "Warsaw Prague Bratislava Budapest Ljubljana Zagreb Sarajevo Belgrade Bucharest Tirane",
    "cp1251": "Sofia Skopje Kyiv Kiev Minsk Moscow",
    "cp1253": "Athens Nicosia",
    "cp1254": "Istanbul",
    "cp1257": "Tallinn Riga Vilnius",
    "cp932": "Tokyo",
    "cp949": "Seoul",
    "cp950": "Taipei",
    "gbk": "Shanghai",
}
# These match UTF-8 sequences, and runs of accented letters that are too long for a western language.
_NOT_WESTERN = re.compile(
    rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]|[\x80-\xff]{5}|(?<![A-Za-z\x80-\xff])[\x80-\xff]{3,}+(?![A-Za-z])"
)


def to_utf8(job: Job, data: bytes) -> bytes:
    encoding = _marked_encoding(data) or job.options.encoding or _unmarked_encoding(job, data)
    job.understood["format"] = f"{encoding} text"
    if encoding != "utf-8" or not data.isascii():
        data = _decode(job, data, encoding).lstrip("\ufeff").encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a\0")


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def _unmarked_encoding(job: Job, data: bytes) -> str:
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 3:
            return encoding
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return _code_page(job, data)
    return "utf-8"


def _code_page(job: Job, data: bytes) -> str:
    if b"\0" in data[:1000] and b"\x01" in data[:10_000]:
        raise job.error("this is neither text nor a workbook; save it as CSV or xlsx")
    city = job.settings.timezone.rpartition("/")[2]
    for code_page, cities in _CITIES_BY_CODE_PAGE.items():
        if city in cities.split():
            return code_page
    if odd := _NOT_WESTERN.search(data):
        raise _unknown_encoding(job, data, odd.start(), "UTF-8 or Windows-1252")
    return "cp1252"


def _decode(job: Job, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _unknown_encoding(job, data, error.start, encoding) from None
    except (LookupError, ValueError):
        raise job.error(f"{quote(encoding)} is not an encoding; use a name such as cp1250") from None


def _unknown_encoding(job: Job, data: bytes, position: int, tried: str) -> InputError:
    return job.question(
        f"the encoding of this text is not {tried} throughout",
        option="--encoding, such as cp1251",
        edit="save it as UTF-8",
        line=data.count(b"\n", 0, position) + 1,
    )
