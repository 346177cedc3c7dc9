"""Every page and form. All need a session, and an operator's unless marked otherwise."""

from collections.abc import Callable
from dataclasses import dataclass

from starlette.responses import Response

from fairwatt_services.back_office.web.page_request import PageRequest
from fairwatt_services.back_office.web.pages import (
    adjustments,
    applicants,
    completeness,
    corrections,
    enrolment,
    member,
    members,
    month_end,
    offers,
    owners,
    payments,
    payouts,
    records,
    settings,
    sites,
    statements,
    today,
    tokens,
    trader,
    uploads,
)


@dataclass(frozen=True)
class Page:
    path: str
    show: Callable[[PageRequest], Response]
    for_members: bool = False  # Such a page checks for itself that what it shows is the member's own.


@dataclass(frozen=True)
class Form:
    path: str
    take: Callable[[PageRequest], Response]
    page: Page  # The page that shows the form.
    changes: bool = True
    for_members: bool = False


PAGES = (
    Page("/", today.home, for_members=True),
    Page("/period", payments.period),
    Page("/offers.csv", offers.as_csv),
    Page("/offers.xlsx", offers.as_workbook),
    Page("/members", members.register),
    Page("/members/ranking", members.ranking),
    Page("/members/review", members.review),
    ADD := Page("/members/add", enrolment.page),
    APPLICANT := Page("/members/applicant", applicants.page),
    Page("/member", member.overview, for_members=True),
    TERMS := Page("/member/terms", member.terms, for_members=True),
    Page("/member/payments", payments.of_day, for_members=True),
    Page("/member/completeness", completeness.of_member, for_members=True),
    Page("/member/statements", statements.of_member, for_members=True),
    Page("/member/rejections", records.rejections_of_member, for_members=True),
    Page("/payment", payments.explain, for_members=True),
    Page("/statement", statements.statement, for_members=True),
    Page("/statement.csv", statements.statement_file, for_members=True),
    Page("/invoice.pdf", statements.invoice_pdf, for_members=True),
    Page("/invoice.xml", statements.invoice_xml, for_members=True),
    Page("/completeness", completeness.of_all),
    Page("/rejections", records.rejections),
    CORRECTIONS := Page("/corrections", corrections.page),
    Page("/submission", corrections.submission, for_members=True),
    UPLOAD := Page("/upload", uploads.page, for_members=True),
    Page("/log", records.log),
    MONEY := Page("/money", month_end.page),
    Page("/money/statements", month_end.statements),
    Page("/money/statements.csv", month_end.statements_file),
    Page("/money/journal.csv", month_end.journal),
    Page("/money/month-journal.csv", month_end.month_journal),
    Page("/money/month.zip", month_end.documents),
    ADJUSTMENTS := Page("/money/adjustments", adjustments.page),
    TRADER := Page("/money/trader", trader.page),
    PAYOUTS := Page("/payouts", payouts.page),
    PAYOUT := Page("/payout", payouts.one),
    Page("/payout/file", payouts.file),
    TOKENS := Page("/tokens", tokens.page),
    SETTINGS := Page("/settings", settings.page),
)
FORMS = (
    Form("/members/add", enrolment.add, ADD),
    Form("/members/import", enrolment.import_file, ADD),
    Form("/members/applicant", applicants.judge, APPLICANT, changes=False),
    Form("/member/terms", enrolment.change_terms, TERMS),
    Form("/member/owner", owners.change, TERMS),
    Form("/member/site", sites.change, TERMS),
    Form("/member/reserve", enrolment.change_reserve, TERMS, for_members=True),
    Form("/member/status", enrolment.change_status, TERMS),
    Form("/corrections/reading", corrections.reading, CORRECTIONS),
    Form("/corrections/prices", corrections.prices, CORRECTIONS),
    Form("/corrections/upload", uploads.send_at_once, CORRECTIONS),
    Form("/upload", uploads.start, UPLOAD, for_members=True),
    Form("/upload/choices", uploads.choose, UPLOAD, for_members=True),
    Form("/upload/send", uploads.confirm, UPLOAD, for_members=True),
    Form("/upload/forget", uploads.forget, UPLOAD, for_members=True),
    Form("/money/close", month_end.close, MONEY),
    Form("/money/adjustments", adjustments.make, ADJUSTMENTS),
    Form("/money/adjustments/reverse", adjustments.reverse, ADJUSTMENTS),
    Form("/money/trader", trader.enter, TRADER),
    Form("/money/trader/upload", trader.upload, TRADER),
    Form("/money/trader/withdraw", trader.withdraw, TRADER),
    Form("/money/trader/book", trader.book, TRADER),
    Form("/payouts/hold", payouts.hold, PAYOUTS),
    Form("/payouts/release", payouts.release, PAYOUTS),
    Form("/payouts", payouts.make, PAYOUTS),
    Form("/payout/return", payouts.take_back, PAYOUT),
    Form("/payout/return-file", payouts.take_back_file, PAYOUT),
    Form("/tokens", tokens.issue, TOKENS),
    Form("/tokens/revoke", tokens.revoke, TOKENS),
    Form("/settings", settings.change, SETTINGS),
)
