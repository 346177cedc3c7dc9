"""Shows a finished replay in the back office's pages."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.runtime.serving import Serving
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.server import serving_office


@contextmanager
def serving_results(folder: Path, port: int) -> Iterator[str]:
    """Serves the ledger in the folder, read-only, for as long as the context lasts. Gives the link that signs in."""
    if not (folder / FILE_NAME).is_file():
        raise InputError(f"{folder} has no {FILE_NAME}; name the folder that `fairwatt replay FOLDER --out DIR` wrote")
    token, serving = secrets.token_hex(32), Serving.from_environment(host="127.0.0.1")
    with (
        Ledger(folder / FILE_NAME, read_only=True) as ledger,
        serving_office(Office(ledger, serving=serving, owner_token=token), port),
    ):
        yield f"http://{serving.host}:{port}/sign-in#token={token}"
