"""What members and the cooperative have earned in all."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection as Connection

FEE_COLUMNS = ("energy_fee_micros", "share_fee_micros", "storage_fee_micros")
TOTALLED = ("energy_wh", "micros", "storage_micros", "alone_micros", *FEE_COLUMNS)
SUMS = ", ".join(f"coalesce(sum({name}), 0)" for name in TOTALLED)


@dataclass(frozen=True)
class MemberTotal:
    """Rates and gain are for production, after the periods' fees: they leave out what storage earned."""

    member: str
    energy_wh: int
    paid_micros: int
    storage_micros: int
    alone_micros: int
    energy_fee_micros: int = 0
    share_fee_micros: int = 0
    storage_fee_micros: int = 0

    @property
    def fees_micros(self) -> int:
        """What the cooperative kept, so it is normally positive."""
        return -self.energy_fee_micros - self.share_fee_micros

    @property
    def production_micros(self) -> int:
        return self.paid_micros - self.storage_micros - self.storage_fee_micros

    @property
    def paid_per_mwh(self) -> float | None:
        return self.production_micros / self.energy_wh if self.energy_wh else None

    @property
    def alone_per_mwh(self) -> float | None:
        return self.alone_micros / self.energy_wh if self.energy_wh else None

    @property
    def gain(self) -> float | None:
        """Over selling alone, as a fraction."""
        extra_micros = self.production_micros - self.alone_micros
        return extra_micros / abs(self.alone_micros) if self.alone_micros else None


@dataclass(frozen=True)
class CooperativeTotal:
    periods: int
    income_micros: int
    retained_micros: int
    members: int
    paid: MemberTotal


def member_totals(ledger: Connection, *, most: int) -> list[MemberTotal]:
    """The best-paid members, in order of id."""
    query = f"FROM (SELECT member, {SUMS} FROM net_postings GROUP BY 1 ORDER BY 3 DESC, 1 LIMIT ?) ORDER BY 1"
    return [MemberTotal(*row) for row in ledger.execute(query, [most]).fetchall()]


def cooperative_total(ledger: Connection) -> CooperativeTotal:
    takings = "SELECT count(*), coalesce(sum(income_micros), 0), coalesce(sum(retained_micros), 0) FROM net_periods"
    periods, income_micros, retained_micros = ledger.execute(takings).fetchall()[0]
    members, *sums = ledger.execute(f"SELECT count(DISTINCT member), {SUMS} FROM net_postings").fetchall()[0]
    return CooperativeTotal(periods, income_micros, retained_micros, members, MemberTotal("", *sums))
