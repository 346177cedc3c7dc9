"""`fairwatt --help`, which lists the commands by task."""

from typing import Any

from typer.core import TyperGroup

# A command that is not named here is listed under OTHER.
TASKS = {
    "Try it out": ("simulate", "trial", "pilot"),
    "Settle past days": ("import", "fetch", "forecast", "check", "replay", "serve"),
    "Choose rules and members": ("compare", "audit", "judge", "study"),
    "Run a live cooperative": ("init", "up", "token", "amend", "catch-up", "export"),
    "Check and restore the books": ("verify", "backup", "rebuild"),
    "Run it on your own servers": ("found", "run"),
}
OTHER = "Other commands"


class CommandsByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        others = [name for name in self.commands if not any(name in names for names in TASKS.values())]
        width = max(map(len, self.commands))
        for task, names in {**TASKS, OTHER: others}.items():
            if rows := [(name.ljust(width), self.commands[name].get_short_help_str()) for name in names]:
                with formatter.section(task):
                    formatter.write_dl(rows)
