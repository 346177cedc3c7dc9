"""The results of a release's replay still open and verify, and are left as they were."""

import csv
import re
import shutil
import signal
import subprocess
import sys

import httpx
import pytest

from fairwatt_app.operations.stack.process import free_port
from fairwatt_services.back_office.web.routes import PAGES
from tests.releases.recorder.documents import sign_in

# A replay has no statements, payouts or submissions for these pages to show.
EMPTY = {"/statement", "/statement.csv", "/money/statements", "/money/statements.csv"}
EMPTY |= {"/payout", "/payout/file", "/submission"}
EMPTY |= {"/invoice.pdf", "/invoice.xml", "/money/month.zip", "/money/month-journal.csv"}


def files_in(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def replay(recording, tmp_path):
    return shutil.copytree(recording.replay, tmp_path / "replay")


def test_old_results_pass_verify(replay, fairwatt):
    before, payments = files_in(replay), (replay / "results/payments.csv").read_text().splitlines()[1:]
    result = fairwatt("verify", replay / "inputs", "--out", replay / "results")
    assert result.code == 0, result.output
    assert f"Payments: {len(payments):,};" in result.output
    assert files_in(replay) == before


def test_old_results_that_were_edited_fail_verify(replay, fairwatt):
    payments = replay / "results/payments.csv"
    payments.write_text("".join(payments.read_text().splitlines(keepends=True)[:-1]))
    result = fairwatt("verify", replay / "inputs", "--out", replay / "results")
    assert result.code != 0
    assert "payments.csv" in result.output


def test_every_page_answers_on_old_results(replay):
    before, port = files_in(replay), free_port()
    *_, payment = csv.DictReader((replay / "results/payments.csv").read_text().splitlines())
    query = {"member": payment["member"], "period": payment["period_start"], "number": 1, "month": "2025-04", "id": "0"}
    command = [sys.executable, "-m", "fairwatt_cli", "serve", replay / "results", "--port", str(port)]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120) as http,
    ):
        try:
            sign_in(http, re.search(r"#token=(\w+)", server.stdout.readline())[1])
            answers = {page.path: http.get(page.path, params=query) for page in PAGES}
        finally:
            server.send_signal(signal.SIGTERM)
    statuses = {path: answer.status_code for path, answer in answers.items()}
    assert statuses == {path: 404 if path in EMPTY else 200 for path in answers}
    assert payment["member"] in answers["/period"].text
    assert files_in(replay) == before
