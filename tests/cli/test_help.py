import pkgutil
import re

import pytest

from fairwatt_cli import commands


def listed_by_task(help_text):
    sections = re.findall(r"^(\w.*):\n((?:  .*\n)+)", help_text, re.MULTILINE)
    return {task: re.findall(r"^  (\w+)", lines, re.MULTILINE) for task, lines in sections if task != "Options"}


def test_help_lists_every_command_once_under_its_task(fairwatt):
    tasks = listed_by_task(fairwatt("--help").output)
    modules = {module.name.split("_")[0] for module in pkgutil.iter_modules(commands.__path__)}
    assert sorted(name for names in tasks.values() for name in names) == sorted({*modules, "pilot"})
    assert "replay" in tasks["Settle past days"]


def test_a_command_without_a_task_is_still_listed(fairwatt, monkeypatch):
    monkeypatch.setattr("fairwatt_cli.help.TASKS", {"Replay": ("replay",)})
    assert "verify" in listed_by_task(fairwatt("--help").output)["Other commands"]


@pytest.mark.parametrize("name", ["trial", "pilot"])
def test_a_trial_starts_under_either_name_and_refuses_a_folder_of_real_files(fairwatt, tmp_path, name):
    (tmp_path / "members.csv").touch()
    result = fairwatt(name, tmp_path, "--speed", 100)
    assert (result.code, "is not a trial's folder" in result.output) == (1, True)
