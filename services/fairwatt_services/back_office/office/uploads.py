"""Reads an uploaded file, for the pages and the API alike."""

import threading
from contextlib import nullcontext
from dataclasses import replace

from fairwatt.errors import InputError
from fairwatt.files import ReadOptions, Table, read_table
from fairwatt.files.options import Surroundings
from fairwatt.files.values.doubts import DoubtError
from fairwatt.files.values.meters import StrangerError
from fairwatt.settings.choices import ReadChoices, SeriesKind
from fairwatt_services.back_office.books.plants import plants
from fairwatt_services.back_office.office.access import ForbiddenError, Principal
from fairwatt_services.back_office.office.office import Office
from fairwatt_services.back_office.office.sizes import sizes_for
from fairwatt_services.back_office.office.submissions import check_may_send, check_table, not_own_data

LARGE_BYTES = 500_000
_large_files = threading.Semaphore(2)  # Reading takes many times a file's size in memory.


def read_upload(
    office: Office, sender: Principal, kind: SeriesKind, content: bytes, *, name: str, choices: ReadChoices
) -> Table:
    """Raises InputError for a file that `record` would refuse as a whole. A member is told nothing of the others."""
    check_may_send(office, sender, kind)
    if sender.member and choices.member not in (None, sender.member):
        raise not_own_data(sender.member)
    with office.ledger.cursor() as ledger:
        surroundings = Surroundings(plants=plants(ledger, sender.member), sender=sender.member)
    sizes = sizes_for(sender)
    options = ReadOptions(
        max_rows=sizes.items, max_unreadable=sizes.unreadable, given_in="upload", surroundings=surroundings
    )
    with _large_files if len(content) > LARGE_BYTES else nullcontext():
        table = _read(office, kind, content, name, options.choosing(choices))
    check_table(table, sizes)
    return table


def _read(office: Office, kind: SeriesKind, content: bytes, name: str, options: ReadOptions) -> Table:
    """A member's file need not name the member, but rows that name another are never treated as the sender's."""
    member = options.surroundings.sender
    try:
        return read_table(kind, content, name=name, settings=office.settings(), options=options)
    except StrangerError as error:
        hint = f"The file names {error}; if that is you, choose member={member}"
        raise ForbiddenError(f"{not_own_data(member or '')}. {hint}") from None
    except InputError as error:
        if member is None or options.member or isinstance(error, DoubtError):
            raise
    return read_table(kind, content, name=name, settings=office.settings(), options=replace(options, member=member))
