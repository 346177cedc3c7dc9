"""Where each module and name of an earlier release is now."""

_OFFICE = "fairwatt_services.back_office"
_STORAGE = "fairwatt_services.storage_scheduler"
_FORMATS = "fairwatt.reporting.formats"
_DOCUMENT = "fairwatt.reporting.document"
_OLD_CLI = "fairwatt_cli.old_functions"
_PAGES = {name: f"fairwatt._old_names.pages:{name}" for name in ("page", "write_page")}
_STATEMENTS = {name: f"{_OFFICE}.books.money:{name}" for name in ("month_csv", "statement_csv", "statement_lines")}
_EXPORT = {"NO_PART_IN_PAY": "fairwatt.settings.cooperative:APPLY_AT_ONCE"}

# The modules inside a package move with it, unless they have an entry of their own.
MOVED_MODULES = {
    "fairwatt.charts": "fairwatt.reporting.charts",
    "fairwatt.charts.pages": _DOCUMENT,
    "fairwatt.files.strays": "fairwatt.files.unused_columns",
    f"{_OFFICE}.ledger": f"{_OFFICE}.books",
    f"{_OFFICE}.money": f"{_OFFICE}.books.money",
    f"{_OFFICE}.web.visit": f"{_OFFICE}.web.page_request",
    "fairwatt_services.membership.league": "fairwatt_services.membership.ranking",
    "fairwatt_services.membership.roll": "fairwatt_services.membership.directory",
    f"{_STORAGE}.foresight": f"{_STORAGE}.forecasting",
    f"{_STORAGE}.past": f"{_STORAGE}.history",
    f"{_STORAGE}.planning.worth": f"{_STORAGE}.planning.storage_value",
    "fairwatt_cli.analysis": "fairwatt_app.research",
    "fairwatt_cli.analysis.document": _OLD_CLI,
    "fairwatt_cli.analysis.options": "fairwatt_cli.options",
    "fairwatt_cli.checking": "fairwatt_app.replay.checking",
    "fairwatt_cli.commands.pilot": "fairwatt_cli.commands.trial",
    "fairwatt_cli.importing": "fairwatt_app.replay.importing",
    "fairwatt_cli.out_folder": "fairwatt_app.replay.out_folder",
    "fairwatt_cli.pilot": "fairwatt_app.operations.pilot",
    "fairwatt_cli.pilot.home": "fairwatt_app.operations.pilot.state_folder",
    "fairwatt_cli.pilot.trial.players": "fairwatt_app.operations.pilot.trial.senders",
    "fairwatt_cli.recovery": "fairwatt_app.operations.recovery",
    "fairwatt_cli.replay": "fairwatt_app.replay",
    "fairwatt_cli.report": "fairwatt_app.replay.report",
    "fairwatt_cli.report.words": _FORMATS,
    "fairwatt_cli.simulator": "fairwatt_app.research.simulator",
    "fairwatt_cli.stack": "fairwatt_app.operations.stack",
    "fairwatt_cli.studies": "fairwatt_app.research.studies",
    "fairwatt_cli.studies.sheets": _OLD_CLI,
    "fairwatt_cli.wiring": "fairwatt_app.operations.wiring",
    "fairwatt_cli.worker": "fairwatt_app.operations.worker",
}

# By the module's old path. A name that is now in another module is written `module:name`.
RENAMED: dict[str, dict[str, str]] = {
    "fairwatt.charts": {
        **{name: f"{_DOCUMENT}:{name}" for name in ("Section", "figure", "headlines", "note", "table")},
        **_PAGES,
    },
    "fairwatt.charts.axes": {"number": f"{_FORMATS}:significant"},
    "fairwatt.charts.pages": _PAGES,
    "fairwatt.events.inputs": {"REJECTIONS_AN_EVENT": "REJECTIONS_PER_EVENT"},
    "fairwatt.events.rankings": {"RANKED_A_CHUNK": "RANKED_PER_CHUNK"},
    "fairwatt.files.series.choosing": {
        name: f"fairwatt.files.series.flows:{name}" for name in ("CONSUMPTION", "note_consumption")
    },
    "fairwatt.rules.core": {"Worth": "CoalitionValue", "MOVES_A_STEP": "MOVES_PER_STEP"},
    "fairwatt.runtime.delivery.inbox": {"OUTPUTS_AN_INPUT": "OUTPUTS_PER_INPUT"},
    "fairwatt.runtime.engines.faust_worker": {
        name: f"fairwatt.runtime.engines.faust_app:{name}" for name in ("BATCH_BYTES", "BATCH_RECORDS", "FETCH_WAIT_MS")
    },
    "fairwatt.runtime.monitoring.lag": {"Standing": "ConsumerLag"},
    "fairwatt.runtime.state.archive": {"PAGES_A_WRITE": "PAGES_PER_WRITE"},
    "fairwatt_cli.analysis.admission": {"report": f"{_OLD_CLI}:report_judgement"},
    "fairwatt_cli.analysis.audit.report": {"report": f"{_OLD_CLI}:report_audit"},
    "fairwatt_cli.analysis.compare.coalitions": {"MEMBERS_A_COST": "MEMBERS_PER_COST", "Worth": "CoalitionIncome"},
    "fairwatt_cli.analysis.compare.outcomes": {"Outcome": "TariffResult"},
    "fairwatt_cli.analysis.compare.report": {
        "report": f"{_OLD_CLI}:report_comparison",
        "CORE_COLUMNS": f"{_OLD_CLI}:CORE_COLUMNS",
    },
    "fairwatt_cli.analysis.document": {"WIDTH": f"{_DOCUMENT}:TEXT_WIDTH"},
    "fairwatt_cli.analysis.replayed.notes": {"money": f"{_FORMATS}:money_with_currency"},
    "fairwatt_cli.pilot.export.recording": {"RECORDS_A_BATCH": "RECORDS_PER_BATCH"},
    "fairwatt_cli.pilot.export.series": {"ROWS_A_FRAME": "ROWS_PER_FRAME"},
    "fairwatt_cli.pilot.home": {"Home": "StateFolder"},
    "fairwatt_cli.pilot.services": {"Options": f"{_OLD_CLI}:Options", "say": "fairwatt_cli.output:say"},
    "fairwatt_cli.pilot.trial.folder": {"SETTINGS": f"{_OLD_CLI}:TRIAL_SETTINGS"},
    "fairwatt_cli.pilot.trial.run": {"run_trial": f"{_OLD_CLI}:run_trial"},
    "fairwatt_cli.pilot.trial.players": {
        "Players": "SimulatedSenders",
        "STRAGGLE_PERIODS": f"{_OLD_CLI}:STRAGGLE_PERIODS",
    },
    "fairwatt_cli.recovery.comparison": {"ROWS_A_QUERY": "ROWS_PER_QUERY"},
    "fairwatt_cli.recovery.recalculation": {"RECORDS_A_BATCH": "RECORDS_PER_BATCH", "BYTES_A_BATCH": "BYTES_PER_BATCH"},
    "fairwatt_cli.recovery.rebuilding": {"Say": "fairwatt_app.callbacks:Notify"},
    "fairwatt_cli.replay.feed": {"ROWS_A_STEP": "ROWS_PER_STEP", "DAYS_A_STEP": "DAYS_PER_STEP"},
    "fairwatt_cli.replay.kafka_engine": {"EVENTS_A_SEND": "EVENTS_PER_SEND"},
    "fairwatt_cli.replay.outputs": {"ROWS_A_WRITE": "ROWS_PER_WRITE"},
    "fairwatt_cli.replay.replay": {"replay": f"{_OLD_CLI}:replay"},
    "fairwatt_cli.replay.span": {"STRAY_GAP_DAYS": "OUTLIER_GAP_DAYS", "STRAY_GAP_SECONDS": "OUTLIER_GAP_SECONDS"},
    "fairwatt_cli.replay.summary": {"print_summary": f"{_OLD_CLI}:print_summary"},
    "fairwatt_cli.report.calibration": {"PLACES": f"{_OLD_CLI}:PLACES"},
    "fairwatt_cli.report.words": {name: f"{_OLD_CLI}:{name}" for name in ("money", "decimal")},
    "fairwatt_cli.simulator.folder": {"ROWS_AT_A_TIME": "ROWS_PER_BATCH"},
    "fairwatt_cli.simulator.request": {
        "SETTINGS": f"{_OLD_CLI}:SIMULATED_SETTINGS",
        "STORAGE_SETTINGS": f"{_OLD_CLI}:STORAGE_SETTINGS",
    },
    "fairwatt_cli.studies.bidding.study": {"run_study": f"{_OLD_CLI}:run_bidding_study"},
    "fairwatt_cli.studies.bidding.tables": {
        f"{name}_table": f"{_OLD_CLI}:{name}_table" for name in ("decisions", "quantiles", "strategies", "seeds")
    },
    "fairwatt_cli.studies.cooperatives.report": {"run": f"{_OLD_CLI}:run_cooperatives_study"},
    "fairwatt_cli.studies.market": {"run_study": f"{_OLD_CLI}:run_market_study"},
    "fairwatt_cli.studies.storage.report": {"report": f"{_OLD_CLI}:report_storage"},
    "fairwatt_cli.studies.bidding.trial": {"Outcome": "StrategyResult"},
    "fairwatt_cli.studies.scoring_rules.experiment": {"Outcome": "HorizonResult"},
    "fairwatt_cli.studies.scoring_rules.farms": {"PERIODS_A_DAY": "PERIODS_PER_DAY"},
    f"{_OFFICE}.api.dispatch": {"STREAMS_A_MEMBER": "STREAMS_PER_MEMBER", "EVENTS_A_READ": "EVENTS_PER_READ"},
    f"{_OFFICE}.money": {"Outcome": "ActionResult"},
    f"{_OFFICE}.money.actions": {"Outcome": "ActionResult"},
    f"{_OFFICE}.money.closing": {"NEWLY_STATED": f"{_OFFICE}.books.money.closing_lines:NEWLY_STATED"},
    f"{_OFFICE}.money.statements": _STATEMENTS,
    f"{_OFFICE}.books.money.statements": _STATEMENTS,
    f"{_OFFICE}.web.pages.corrections": {
        "UPLOADS": f"{_OFFICE}.web.pages.uploads:KINDS",
        "upload": f"{_OFFICE}.web.pages.uploads:send_at_once",
    },
    f"{_OFFICE}.web.pages.month_end": {
        name: f"{_OFFICE}.web.pages.statements:{name}" for name in ("of_member", "statement", "statement_file")
    },
    f"{_OFFICE}.money.exports": {"ROWS_A_PIECE": "ROWS_PER_PIECE"},
    f"{_OFFICE}.money.slices": {"ROWS_A_SLICE": "ROWS_PER_SLICE"},
    f"{_OFFICE}.money.units": {"micros_a_cent": "micros_per_cent"},
    f"{_OFFICE}.office.submissions": {
        "LINES_AN_EVENT": "LINES_PER_EVENT",
        "PARTS_AN_EVENT": "PARTS_PER_EVENT",
        "REFUSALS_AN_EVENT": "REFUSALS_PER_EVENT",
        **{name: f"{_OFFICE}.office.sizes:{name}" for name in ("MAX_ITEMS", "MAX_REFUSED")},
    },
    "fairwatt.runtime.state.store": {"MemoryStore": "fairwatt.runtime.state.memory_store:MemoryStore"},
    f"{_OFFICE}.server.limits": {"MAX_SENDERS": f"{_OFFICE}.office.buckets:MAX_SENDERS"},
    f"{_OFFICE}.web.history": {"error_history": f"{_OFFICE}.web.known_history:history_of"},
    f"{_OFFICE}.office.books": {"statement_for": f"{_OFFICE}.web.old_names:statement_for"},
    f"{_OFFICE}.web.pages.settings": {
        "HINTS": f"{_OFFICE}.web.old_names:HINTS",
        "Setting": f"{_OFFICE}.web.settings_form:Setting",
    },
    "fairwatt_cli.pilot.export.register": _EXPORT,
    "fairwatt_app.operations.pilot.export.register": _EXPORT,
    f"{_OFFICE}.web.sessions": {"SESSIONS_A_TOKEN": "SESSIONS_PER_TOKEN"},
    f"{_OFFICE}.web.visit": {"ROWS_A_PAGE": "ROWS_PER_PAGE", "Visit": "PageRequest"},
    f"{_OFFICE}.web.words": {name: f"{_FORMATS}:{name}" for name in ("count", "number", "brief", "kwh", "energy")},
    "fairwatt_services.bidding.output": {"PERIODS_A_KNOT": "PERIODS_PER_KNOT"},
    "fairwatt_services.scoring.cooperative": {
        "LANE": "fairwatt_services.scoring.windows:COOPERATIVE",
        "ONE_SLOT": "fairwatt_services.scoring.old_functions:ONE_SLOT",
    },
    "fairwatt_services.scoring.members": {"record_day": "fairwatt_services.scoring.old_functions:record_day"},
    "fairwatt_services.bidding.signals": {"STEPS_AN_HOUR": "STEPS_PER_HOUR"},
    "fairwatt_services.clock.recall": {"RECORDS_A_READ": "RECORDS_PER_READ"},
    "fairwatt_services.forecast_intake.book": {"VALUES_A_PART": "VALUES_PER_PART"},
    "fairwatt_services.membership.roll": {"Roll": "MemberDirectory"},
    f"{_STORAGE}.forecasting": {"PRICED_STRATEGIES": "PRICE_STRATEGIES"},
    f"{_STORAGE}.foresight": {"PRICED_STRATEGIES": "PRICE_STRATEGIES"},
    f"{_STORAGE}.past": {"Past": "MeteredHistory"},
    f"{_STORAGE}.planning.worth": {"Worth": "StorageValue", "worth_before": "value_before"},
}
