"""Every page of the back office, and month end, with 10,000 members and a month of half-hours

The ledger is a replay of ten simulated members, copied by SQL with a different size for each copy. Every period
is first settled without readings, and then revised for everybody, except on the last day. Ten members stay unread, and
the payout holds back. `python -m benchmarks.pages MEMBERS DAYS` measures another size. The ledger is kept in
out/. A page's time is the median of five requests over loopback.
"""

import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from datetime import date
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import httpx

from benchmarks.harness import ROOT, verdict
from fairwatt.events.topics import PAYMENTS
from fairwatt.rules.inputs import Flag
from fairwatt.rules.periods import parse_instant
from fairwatt.runtime.engines.embedded import MemoryLog
from fairwatt.runtime.serving import Serving
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger
from fairwatt_services.back_office.books.tables import estimates
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.server import serving_office
from fairwatt_services.back_office.web.routes import PAGES

SEEDS, REPEATS, TOKEN = 10, 5, "benchmark"
CLOSED_AT, UNREAD = parse_instant("2025-05-01T09:00Z"), int(Flag.NO_READING | Flag.ESTIMATED)
IBAN = "DE89370400440532013000"
QUERY = "member=wind-1.7&period=2025-04-02T10:00Z&month=2025-04&day=2025-04-02&number=1"
DOWNLOADS = ("/money/journal.csv", "/payout/file", "/money/month.zip", "/invoice.pdf", "/invoice.xml")
_SIZED = ("forecast_wh", "energy_wh", "crps_wh", "capacity_wh", "alone_micros")
_AMOUNTS = ("energy_micros", "balancing_micros", "accuracy_micros")


def _copy_members(ledger: Ledger, copies: int, days: int) -> None:
    sized = ", ".join(f"{name} * size AS {name}" for name in (*_SIZED, *_AMOUNTS))
    with ledger.cursor() as sql:
        sql.execute(f"CREATE TEMP TABLE copies AS SELECT n, 0.5 + n / {copies} AS size FROM range({copies}) t (n)")
        sql.execute("CREATE TEMP TABLE seed AS SELECT * EXCLUDE (micros) FROM postings; DELETE FROM postings")
        renamed = "member || '.' || n AS member"
        again, last = "2 AS revision, log_offset + 1 AS log_offset", "(SELECT max(start) FROM days)"
        unread, read = f"flags | {UNREAD} AS flags", f"{again}, if(n = 0, flags | {UNREAD}, flags) AS flags"
        for (start,) in sql.execute("SELECT start FROM days ORDER BY 1 LIMIT ?", [days]).fetchall():
            day = f"period_start BETWEEN {start} AND {start + 86_399}"
            for changes, where in ((unread, day), (read, f"{day} AND period_start < {last}")):
                copied = f"SELECT * EXCLUDE (n, size) REPLACE ({renamed}, {sized}, {changes}) FROM seed, copies"
                sql.execute(f"INSERT INTO postings BY NAME {copied} WHERE {where} ORDER BY period_start, n, member")
        for table, changes in (("revisions", again), ("posted_chunks", "2 AS revision")):
            sql.execute(f"INSERT INTO {table} SELECT * REPLACE ({changes}) FROM {table} WHERE period_start < {last}")
        estimates.refresh(sql)
        for table in ("member_changes", "rankings"):
            sql.execute(f"CREATE OR REPLACE TABLE {table} AS SELECT t.* REPLACE ({renamed}) FROM {table} t, copies")
        sql.execute(f"UPDATE member_changes SET iban = '{IBAN}', account_kind = 'iban'")
        sql.execute("""INSERT INTO rejections BY NAME SELECT row_number() OVER () AS log_offset, member,
            'readings' AS kind, 'meters.csv' AS source, 'it is too large' AS reason FROM member_changes, range(10)""")
        sql.execute("CHECKPOINT")


def _build(folder: Path, members: int, days: int) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    fairwatt, inputs = [sys.executable, "-m", "fairwatt_cli"], folder / "inputs"
    simulate = ["simulate", "--out", inputs, "--members", str(SEEDS), "--days", str(days)]
    subprocess.run([*fairwatt, *simulate], check=True, capture_output=True)
    with (inputs / "cooperative.toml").open("a") as settings:
        settings.write(f'\n[payouts]\niban = "{IBAN}"\nhold_back_estimates = true\n')
    subprocess.run([*fairwatt, "replay", inputs, "--out", folder / "seed"], check=True, capture_output=True)
    with Ledger(folder / "seed" / FILE_NAME) as ledger:
        _copy_members(ledger, members // SEEDS, days)
    (folder / "seed" / FILE_NAME).rename(folder / "open.duckdb")


class Timing(NamedTuple):
    """CPU time is over all threads. It is the better guide on a machine that is busy with other work."""

    seconds: float
    cpu_seconds: float
    result: Any

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s, {self.cpu_seconds:6.2f} s of CPU:"


def _timed(work: Callable[..., object], *arguments: object) -> Timing:
    start, cpu_start = time.perf_counter(), time.process_time()
    result = work(*arguments)
    return Timing(time.perf_counter() - start, time.process_time() - cpu_start, result)


def _month_end(ledger: Ledger) -> Iterator[str]:
    position, cursor = ledger.position(PAYMENTS), ledger.cursor()
    closing = money.close_month(cursor, "2025-04", at=CLOSED_AT, by="")
    yield f"{_timed(ledger.write, PAYMENTS, [(10**9, closing)], position)} closing the month"
    order = money.order_payout(cursor, at=CLOSED_AT, by="")
    yield f"{_timed(ledger.write, PAYMENTS, [(10**9 + 1, order)], position)} making the payout"
    yield f"{_timed(money.payout_file, cursor, 1)} one validated SEPA file of up to 2,000 transfers"
    check = _timed(money.first_difference, cursor)
    yield f"{check} checking the statements and the payout: {check.result or 'all agree'}"
    journal = _timed(sum, map(len, money.journal_csv(cursor, first_day=date(2025, 4, 1), last_day=date(2025, 4, 1))))
    yield f"{journal} a day of the journal by member, {journal.result / 1e6:,.0f} MB"


def _pages(ledger: Ledger, days: int) -> Iterator[str]:
    """The clock stands on the last day, so that the pages that show this month have all of it to read."""
    now, serving = parse_instant(f"2025-04-{days:02}T08:00Z"), Serving(host="127.0.0.1", request_burst=10_000)
    office = Office(ledger, MemoryLog(1), serving=serving, now=lambda: now, owner_token=TOKEN)
    with socket.create_server((serving.host, 0)) as listener:
        port = listener.getsockname()[1]
    addresses = [f"{page.path}?{QUERY}" for page in PAGES if page.path not in (*DOWNLOADS, "/submission")]
    addresses += ["/", "/members?q=wind-2.9&order=rank", "/members?page=150", "/rejections?q=wind-2.9", "/log?q=wind"]
    addresses += ["/completeness", f"/?day=2025-04-{days:02}"]
    addresses.append(f"/payment?member=wind-1.7&period=2025-04-{days:02}T10:00Z")
    with serving_office(office, port), httpx.Client(base_url=f"http://{serving.host}:{port}", timeout=60) as client:
        csrf = client.get("/sign-in").text.split('name="csrf" value="')[1][:64]
        client.post("/sign-in", data={"csrf": csrf, "token": TOKEN})
        timings = []
        for address in addresses:
            runs = [_timed(client.get, address) for _ in range(REPEATS)]
            runs[0].result.raise_for_status()
            timings += runs
            yield f"{sorted(runs, key=attrgetter('seconds'))[REPEATS // 2]} {address.removesuffix('?' + QUERY)}"
    seconds, cpu_seconds = max(run.seconds for run in timings), max(run.cpu_seconds for run in timings)
    yield f"{Timing(seconds, cpu_seconds, None)} the most that any request took {verdict(seconds <= 1, '1 s')}"


def run(members: int = 10_000, days: int = 30) -> Iterator[str]:
    folder = ROOT / "out" / f"pages-{members}-{days}"
    if not (folder / "open.duckdb").exists():
        _build(folder, members, days)
    with Ledger(shutil.copyfile(folder / "open.duckdb", folder / FILE_NAME)) as ledger:
        (postings,) = ledger.cursor().execute("SELECT count(*) FROM postings").fetchall()[0]
        yield f"{members:,} members, {postings:,} postings"
        yield from _month_end(ledger)
        yield from _pages(ledger, days)
    (folder / FILE_NAME).unlink()


if __name__ == "__main__":
    for line in run(*map(int, sys.argv[1:])):
        print(line, flush=True)
