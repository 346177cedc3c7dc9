"""Reads settings from TOML, with messages that name the key."""

import codecs
import tomllib
from pathlib import Path

from pydantic import ValidationError

from fairwatt.errors import InputError
from fairwatt.settings.cooperative import Settings

MAX_BYTES = 1_000_000


def load_settings(path: Path) -> Settings:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the settings ({error.strerror})") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: a settings file may hold at most {MAX_BYTES:,} bytes")
    if not data.strip(b" \t\r\n\0\xef\xbb\xbf\xfe\xff"):
        raise InputError(f"{path}: the file is empty; give at least currency, timezone and period_minutes")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return parse_settings(data.decode("utf-16" if is_utf16 else "utf-8-sig"), name=str(path))
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text; save it as UTF-8") from None


def parse_settings(text: str, *, name: str) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads("\n".join(text.splitlines())))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: this is not valid TOML: {error}") from None
    except ValidationError as error:
        raise InputError(f"{name}: {describe(error)}") from None


def describe(error: ValidationError, *, most: int = 3) -> str:
    """Describes the first few validation problems on one line, each after the name of its field."""
    problems = []
    for problem in error.errors(include_url=False, include_input=False)[:most]:
        field = ".".join(str(part)[:60] for part in problem["loc"])
        message = problem["msg"].removeprefix("Value error, ")[:300]
        problems.append(f"{field}: {message}" if field else message)
    return "; ".join(problems)
