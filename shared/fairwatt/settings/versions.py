"""The versions of the rules. Each settlement day is worked out under one of them for ever."""

from typing import Annotated

from pydantic import AfterValidator, Field

NEWEST_RULES = 3


def _known(version: int) -> int:
    if version > NEWEST_RULES:
        raise ValueError(f"this release knows the rules up to version {NEWEST_RULES}; install a newer one")
    return version


RulesVersion = Annotated[int, Field(ge=1, strict=True), AfterValidator(_known)]
