"""Problems, gathered by kind."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from fairwatt.reporting.formats import count

Severity = Literal["error", "warning"]
Row = dict[str, Any]


@dataclass(frozen=True)
class Finding:
    """Cases of one problem. Only those that are shown are put into words."""

    severity: Severity
    cases: pl.DataFrame
    words: Callable[[Row], str]


@dataclass
class Report:
    """An error stops a replay, leaves a period unsettled, or loses a row. A warning does none of these."""

    overview: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def add(self, severity: Severity, text: str) -> None:
        self.add_cases(severity, pl.DataFrame({"text": text.splitlines()}), lambda case: case["text"])

    def add_cases(self, severity: Severity, cases: pl.DataFrame, words: Callable[[Row], str]) -> None:
        if len(cases):
            self.findings.append(Finding(severity, cases, words))

    def add_rows(self, severity: Severity, file: str, rows: pl.DataFrame, reason: Callable[[Row], str]) -> None:
        self.add_cases(severity, rows.sort("line"), lambda row: f"{file}, line {row['line']}: {reason(row)}")

    def count(self, severity: Severity) -> int:
        return sum(len(finding.cases) for finding in self.findings if finding.severity == severity)

    def lines(self, *, most: int | None) -> Iterator[str]:
        yield from self.overview
        for finding in sorted(self.findings, key=lambda finding: finding.severity):
            shown = finding.cases[:most]
            yield from (f"{finding.severity}: {finding.words(case)}" for case in shown.iter_rows(named=True))
            if hidden := len(finding.cases) - len(shown):
                yield f"  and {hidden:,} more of this kind; --all lists them"
        errors, warnings = count(self.count("error"), "error"), count(self.count("warning"), "warning")
        yield f"{errors} and {warnings}." if self.findings else "No problems."
