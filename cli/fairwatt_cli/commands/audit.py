from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import Config, First, FolderPath, Last, Out


def command(
    folder: FolderPath,
    out: Out = Path("out/audit"),
    config: Config = None,
    first: First = None,
    last: Last = None,
    member: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Who misreports; may be repeated. By default up to 20.")
    ] = None,
) -> None:
    """Let members misreport in turn, and report the best gain that they find."""
    from fairwatt.files import load_folder
    from fairwatt_app.replay.out_folder import make_folder
    from fairwatt_app.replay.span import find_span
    from fairwatt_app.research.audit.findings import audit, best_of, choose_members
    from fairwatt_app.research.audit.report import report
    from fairwatt_app.research.audit.rewriting import settled_gain_micros
    from fairwatt_app.research.replayed.settling import settle

    inputs = load_folder(folder, config)
    span = find_span(inputs, first and first.date(), last and last.date())
    members = choose_members(inputs, span, member or [])
    make_folder(out)
    books = settle(inputs, span, watched=members)
    findings = audit(books, members)
    best = best_of(findings)
    settled = None if books.offers_are_plain else settled_gain_micros(inputs, span, books, best.member, best.misreport)
    report(books, findings, out, settled_gain_micros=settled)
