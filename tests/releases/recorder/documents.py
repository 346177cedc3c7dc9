"""The statements and bank files that a back office has issued, downloaded as its operator would."""

import re
from itertools import count

import httpx


def sign_in(http: httpx.Client, token: str) -> None:
    csrf = re.search('name="csrf" value="([0-9a-f]+)"', http.get("/sign-in").text)[1]
    http.post("/sign-in", data={"csrf": csrf, "token": token}, follow_redirects=True).raise_for_status()


def download_documents(url: str, token: str) -> dict[str, bytes]:
    """Each member's statements, each month's file of all statements, and each payout's files, by file name."""
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
        sign_in(http, token)
        bearer, documents = {"Authorization": f"Bearer {token}"}, {}
        for number in count(1):
            if (response := http.get(f"/api/v1/statements/{number}/csv", headers=bearer)).status_code == 404:
                break
            documents |= _file_of(response)
        for month in sorted({re.search(r"\d{4}-\d\d", name)[0] for name in documents}):
            documents |= _file_of(http.get("/money/statements.csv", params={"month": month}))
        for payout in http.get("/api/v1/payouts", headers=bearer).raise_for_status().json():
            for part in range(1, payout["files"] + 1):
                documents |= _file_of(http.get(f"/api/v1/payouts/{payout['number']}/files/{part}", headers=bearer))
        return documents


def _file_of(response: httpx.Response) -> dict[str, bytes]:
    name = re.search('filename="([^"]+)"', response.raise_for_status().headers["content-disposition"])[1]
    return {name: response.content}
