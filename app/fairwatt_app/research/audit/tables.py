"""The rows of `audit.csv`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fairwatt_app.research.audit.findings import Finding
from fairwatt_app.research.replayed.books import Books

AMOUNTS = ("honest_amount", "gain_amount", "income_change", "partner_amount")


def findings_table(books: Books, findings: Sequence[Finding]) -> pl.DataFrame:
    """One row for each misreport that each member tried. With a partner, the gain is that of the two together."""
    optional = {"partner": pl.String, "partner_amount": pl.Float64}
    return pl.DataFrame([_row(books, finding) for finding in findings], schema_overrides=optional).fill_nan(None)


def relative_change(before: float, after: float) -> float:
    return (after - before) / (abs(before) or np.nan)


def posted_micros(books: Books, finding: Finding) -> int:
    return int(books.paid_micros[:, finding.members].sum())


def _row(books: Books, finding: Finding) -> dict[str, object]:
    gain, margin, was, now = finding.gain_micros, finding.margin_micros, finding.honest, finding.tried
    paid = (books.paid_micros[:, finding.members].sum(axis=0) / 1e6).tolist()
    shares = {
        "gain_percent": finding.share(gain),
        "low_percent": finding.share(gain - margin),
        "high_percent": finding.share(gain + margin),
        "crps_change_percent": relative_change(was.crps_wh, now.crps_wh),
        "point_error_change_percent": relative_change(was.miss_wh, now.miss_wh),
    }
    return {
        "member": books.members[finding.member],
        "misreport": finding.misreport,
        "verdict": finding.verdict,
        "honest_amount": paid[0],
        "gain_amount": round(gain) / 1e6,
        "income_change": round(now.income_micros - was.income_micros) / 1e6,
        **{name: round(100 * share, 4) for name, share in shares.items()},
        "partner": None if finding.partner is None else books.members[finding.partner],
        "partner_amount": None if finding.partner is None else paid[1],
    }
