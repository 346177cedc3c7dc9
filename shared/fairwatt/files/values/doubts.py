"""How a doubt about a file's numbers is put to whoever can settle it."""

import json
import re
from typing import NamedTuple

import numpy as np
import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.job import Job, quote
from fairwatt.rules.arrays import Ints


class DoubtError(InputError):
    """The file can be read, but its numbers suggest that it would be misread."""


class Remedy(NamedTuple):
    """A choice, its value, and when to make it."""

    choice: str
    value: str | float | bool
    when: str


def doubt(job: Job, problem: str, *remedies: Remedy) -> DoubtError:
    return DoubtError(f"{job.name}: {problem}; {advice(job, *remedies)}")


def advice(job: Job, *remedies: Remedy) -> str:
    """Spells the remedies as they are written in the place where the file was given."""
    listed = ", or ".join(f"{_spelt(job, remedy)} {remedy.when}" for remedy in remedies)
    if job.options.given_in == "folder":
        return f"under [files.options.{job.kind}] in the settings, put {listed}"
    if job.options.given_in == "upload":
        return f"choose {listed}"
    return f"give {listed}" if job.options.importing else f"convert the file with `fairwatt import` and {listed}"


def is_a_doubt(warning: str) -> bool:
    """Whether a warning about an upload is one about its numbers, which a choice would settle."""
    return re.search(r"; choose (values|sign|scale|any_hours)=", warning) is not None


def _spelt(job: Job, remedy: Remedy) -> str:
    value = json.dumps(remedy.value)
    if job.options.given_in == "folder":
        return f"{remedy.choice} = {value}"
    value = value.strip('"')
    if job.options.given_in == "upload":
        return f"{remedy.choice}={value}"
    return f"--{remedy.choice.replace('_', '-')}" + ("" if remedy.value is True else f" {value}")


def whose(members: list[str]) -> str:
    """
    >>> whose(["mill", "roof", "barn"])
    "the readings of 'mill' (and of 2 more)"
    """
    return f"the readings of {quote(members[0])}" + (f" (and of {len(members) - 1:,} more)" if members[1:] else "")


def numbered(members: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct members in order, and each row's place among them."""
    coded = members.cast(pl.Categorical(pl.Categories.random()))
    distinct = coded.unique().sort()
    codes = distinct.to_physical().to_numpy()
    places = np.zeros(int(codes.max()) + 1, np.int64)
    places[codes] = np.arange(len(codes))
    return distinct.cast(pl.String), places[coded.to_physical().to_numpy()]
