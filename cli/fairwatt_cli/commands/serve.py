import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `fairwatt replay --out` wrote.")],
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="On 127.0.0.1.")] = 8000,
) -> None:
    """Open a finished replay in the back office's pages, read-only."""
    from fairwatt_app.replay.serving import serving_results
    from fairwatt_cli.output import say

    with serving_results(folder, port) as link, suppress(KeyboardInterrupt):
        say(f"Open {link}")
        say("The link works until you stop the server with Ctrl-C.")
        while True:  # One long wait would miss a Ctrl-C that the system hands to another thread.
            time.sleep(0.2)
