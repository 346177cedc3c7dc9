"""What the second process of a long replay runs: the services that `pipeline` leaves to it, and the ledger."""

import gc
import os
import pickle
import sys
import traceback
from contextlib import suppress

from fairwatt.errors import BooksError, DependencyError, InputError
from fairwatt.runtime.engines.direct import direct_engine
from fairwatt.runtime.engines.handover import unpack_events
from fairwatt.runtime.full_disk import full_disk_reported
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger


def _run() -> None:
    scratch, names = pickle.load(sys.stdin.buffer)
    handlers = [spec for spec in HANDLERS if spec.name in names]
    with full_disk_reported(), Ledger(scratch / FILE_NAME) as ledger, direct_engine(handlers, ledger) as engine:
        while (step := pickle.load(sys.stdin.buffer)) is not None:
            engine.send(unpack_events(step))


def _error_of_run() -> Exception | None:
    try:
        _run()
    except (BooksError, DependencyError, InputError, OSError) as error:
        return error
    except Exception:
        return RuntimeError(f"the replay's second process failed:\n{traceback.format_exc()}")
    return None


if __name__ == "__main__":
    gc.set_threshold(100_000)
    if failure := _error_of_run():
        os.close(0)  # The first process then stops writing, and reads the error.
        with suppress(BrokenPipeError), os.fdopen(int(sys.argv[1]), "wb") as errors:  # It may have gone.
            pickle.dump(failure, errors)
    os._exit(0)  # The ledger is closed, and the first process should not wait while memory is freed.
