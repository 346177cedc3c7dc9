"""How large one submission may be. A member has only its own rows to send, so its limits are lower."""

from collections.abc import Sequence
from dataclasses import dataclass

from fairwatt.errors import InputError
from fairwatt.events.access import RefusedItem
from fairwatt_services.back_office.office.access import Principal


@dataclass(frozen=True, kw_only=True)
class Sizes:
    items: int
    unreadable: int
    json_values: int
    json_parts: int  # Lists, objects and their fields, counted by their brackets and colons.

    def check_unreadable(self, refused: Sequence[RefusedItem]) -> None:
        if len(refused) > self.unreadable:
            first = refused[0]
            raise InputError(
                f"over {self.unreadable:,} items cannot be read. The first is {first.line}: {first.reason}"
            )


MAX_ITEMS = 1_000_000
MAX_REFUSED = 50_000
TRUSTED = Sizes(items=MAX_ITEMS, unreadable=MAX_REFUSED, json_values=8_000_000, json_parts=2_000_000)
MEMBERS = Sizes(items=20_000, unreadable=1000, json_values=1_000_000, json_parts=300_000)


def sizes_for(sender: Principal) -> Sizes:
    return MEMBERS if sender.role == "member" else TRUSTED
