"""The form in which a release describes what it offers, and what counts as still offering it.

A surface maps a name to its facts. A part of something is named after it, as in `command replay > --out`.
"""

from collections.abc import Iterator
from typing import Any

PART = " > "
Facts = dict[str, Any]
Surface = dict[str, Facts]


def breaches(released: Surface, today: Surface) -> list[str]:
    """Everything that would stop a user of the release. Additions are fine, unless the user has to supply them."""
    found = [f"{name} is gone" for name in released if name not in today]
    for name, facts in today.items():
        if name in released:
            found += (f"{name} {change}" for change in _changes(released[name], facts))
        elif facts.get("required") and name.rpartition(PART)[0] in released:
            found.append(f"{name} is new, but not optional")
    return sorted(found)


def _changes(old: Facts, new: Facts) -> Iterator[str]:
    if new.get("required") and not old.get("required"):
        yield "is no longer optional"
    if old.get("always") and not new.get("always"):
        yield "is no longer always given"
    for fact in ("default", "position"):
        if fact in old and (fact not in new or new[fact] != old[fact]):
            yield f"has the {fact} {new.get(fact)!r}, not {old[fact]!r}"
    if lost := sorted(set(old.get("allows", ())) - set(new.get("allows", ()))):
        yield f"no longer allows {', '.join(lost)}"
