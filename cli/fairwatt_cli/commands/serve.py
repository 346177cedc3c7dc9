from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `fairwatt replay --out` wrote.")],
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="On 127.0.0.1.")] = 8000,
) -> None:
    """Open a finished replay in the back office's pages, read-only."""
    import secrets
    import time
    from contextlib import suppress

    from fairwatt.errors import InputError
    from fairwatt.runtime.serving import Serving
    from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger
    from fairwatt_services.back_office.office import Office
    from fairwatt_services.back_office.server import serving_office

    if not (folder / FILE_NAME).is_file():
        raise InputError(f"{folder} has no {FILE_NAME}; name the folder that `fairwatt replay FOLDER --out DIR` wrote")
    token, serving = secrets.token_hex(32), Serving.from_environment(host="127.0.0.1")
    with Ledger(folder / FILE_NAME, read_only=True) as ledger:
        office = Office(ledger, serving=serving, owner_token=token)
        with serving_office(office, port), suppress(KeyboardInterrupt):
            print(f"Open http://{serving.host}:{port}/sign-in#token={token}")
            print("The link works until you stop the server with Ctrl-C.", flush=True)
            while True:  # One long wait would miss a Ctrl-C that the system hands to another thread.
                time.sleep(0.2)
