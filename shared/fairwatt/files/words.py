"""The words of other languages, from `words.toml` and from the user's own files of the same form.

Titles and labels are translated into English, so the reader's own patterns need no other language.
"""

import os
import tomllib
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.files.units import UNIT_WORDS, words_of

FILE_NAME, VARIABLE = "words.toml", "FAIRWATT_WORDS"
MAX_FILE_BYTES, MAX_PHRASE_WORDS = 100_000, 6

Sections = dict[str, dict[str, list[str]]]


@dataclass(frozen=True, eq=False)
class Words:
    """Each section maps a spelling to its English."""

    titles: dict[str, str]
    quality: dict[str, str]
    dates: dict[str, str]

    def english(self, name: str) -> str:
        """Translates the phrases that it knows, longest first.

        >>> known_words().english("netzbezug nacht")
        'consumption night'
        """
        if whole := self.titles.get(f"={name}"):
            return whole
        rest, done = name.split(), []
        while rest:
            sizes = range(min(len(rest), MAX_PHRASE_WORDS), 1, -1)
            size = next((size for size in sizes if " ".join(rest[:size]) in self.titles), 1)
            done.append(self.titles.get(" ".join(rest[:size])) or self._compound(rest[0]))
            rest = rest[size:]
        return " ".join(done)

    def _compound(self, word: str) -> str:
        for part, english in self._parts:
            if word.endswith(part[1:]) if part[0] == "*" else word.startswith(part[:-1]):
                return english
        return word

    @cached_property
    def _parts(self) -> list[tuple[str, str]]:
        return sorted((item for item in self.titles.items() if "*" in item[0]), key=lambda item: -len(item[0]))


def spellings(section: dict[str, str], english: str) -> list[str]:
    return [spelling for spelling, meaning in section.items() if meaning == english and spelling[0] not in "*="]


_in_use: ContextVar[Words | None] = ContextVar("words", default=None)


def known_words() -> Words:
    return _in_use.get() or _merged(())


def use_words_for(source: Path | bytes) -> None:
    """Adds the user's words: those that FAIRWATT_WORDS names, then those of a words.toml beside the file.

    They hold in this thread or task until it opens another file.
    """
    paths = [Path(named)] if (named := os.environ.get(VARIABLE)) else []
    if isinstance(source, Path) and os.path.isfile(beside := source.parent / FILE_NAME):  # noqa: PTH113 (never raises)
        paths.append(beside)
    _in_use.set(_merged(tuple((str(path), _text_of(path)) for path in paths)))


def _text_of(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: a file of words may hold at most {MAX_FILE_BYTES:,} bytes")
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: cannot read this file of words ({error.strerror})") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: save this file of words as UTF-8") from None


@cache
def _built_in() -> Sections:
    return tomllib.loads(Path(__file__).with_name(FILE_NAME).read_text(encoding="utf-8"))


@lru_cache(maxsize=8)
def _merged(files: tuple[tuple[str, str], ...]) -> Words:
    """Where two files give one spelling different meanings, the later file's holds."""
    merged: dict[str, dict[str, str]] = {section: {} for section in _built_in()}
    for sections in (_built_in(), *(_parsed(name, text) for name, text in files)):
        for section, entries in sections.items():
            merged[section] |= {_key(section, one): english for english, found in entries.items() for one in found}
    return Words(**merged)


def _key(section: str, spelling: str) -> str:
    spelling = spelling.strip().lower()
    if section == "quality":
        return spelling.rstrip(".")
    plain = " ".join(word for word in words_of(spelling) if word not in UNIT_WORDS)
    if plain and spelling[0] in "*=":
        return spelling[0] + plain
    return plain + "*" if plain and spelling[-1] == "*" else plain


def _parsed(name: str, text: str) -> Sections:
    try:
        sections = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name}: this is not valid TOML ({error})") from None
    for section, entries in sections.items():
        if section not in _built_in() or not isinstance(entries, dict):
            raise InputError(f"{name}: {section!r} is none of the sections [{'], ['.join(_built_in())}]")
        for english, found in entries.items():
            if english not in _built_in()[section]:
                raise InputError(f"{name}: {english!r} in [{section}] is none of {', '.join(_built_in()[section])}")
            if not isinstance(found, list) or not all(isinstance(one, str) and _key(section, one) for one in found):
                raise InputError(f'{name}: {english} must be a list of words, such as ["one", "another"]')
    return sections
