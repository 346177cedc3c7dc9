"""The installer follows pip's configuration, and the libraries that it gives the demo are enough for it."""

import shlex
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from deploy import install

WITHOUT_MODULES = """
import sys
from importlib.machinery import PathFinder

absent, find_spec = sys.argv.pop(1).split(), PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name in absent else find_spec(name, *rest)
from fairwatt_cli.main import main
main()
"""


def with_their_needs(requirements):
    names = set()
    for requirement in map(Requirement, requirements):
        extras = [{"extra": extra} for extra in requirement.extras or [""]]
        needs = map(Requirement, metadata.requires(requirement.name) or [])
        needed = [need.name for need in needs if not need.marker or any(map(need.marker.evaluate, extras))]
        names |= {canonicalize_name(requirement.name), *with_their_needs(needed)}
    return names


@pytest.fixture
def as_after_make_demo(tmp_path):
    """Runs the command as if only the demo's libraries were installed."""
    installed = with_their_needs(install.demo_libraries()) | {"fairwatt"}
    absent = [
        module
        for module, libraries in metadata.packages_distributions().items()
        if installed.isdisjoint(map(canonicalize_name, libraries))
    ]
    command = [sys.executable, "-c", WITHOUT_MODULES, " ".join(absent)]
    return lambda *arguments: subprocess.run([*command, *arguments], cwd=tmp_path, capture_output=True, text=True)


def test_the_demo_needs_only_its_own_libraries(as_after_make_demo, tmp_path):
    makefile = (install.ROOT / "Makefile").read_text().replace("\\\n", "")
    recipe = makefile.split("\ndemo:")[1].split("\n\n")[0].replace("--members 12 --days 45", "--members 3 --days 5")
    for line in recipe.splitlines()[1:]:
        done = as_after_make_demo(*shlex.split(line)[1:])
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "out" / "demo" / "report.html").exists()


def test_a_command_that_needs_more_says_how_to_install_it(as_after_make_demo):
    done = as_after_make_demo("up", "nowhere")
    assert done.returncode == 1
    assert "`make install`" in done.stderr and "Traceback" not in done.stderr


def test_the_demos_libraries_are_among_the_products():
    project = tomllib.loads((install.ROOT / "pyproject.toml").read_text())["project"]
    assert {Requirement(text).name for text in install.demo_libraries()} <= {
        Requirement(text).name for text in project["dependencies"]
    }


def test_uv_gets_the_options_that_pip_would_use(tmp_path):
    (tmp_path / "pip.conf").write_text(
        "[global]\nindex-url = http://127.0.0.1/overruled\ncert = /overruled.pem\nproxy = http://127.0.0.1:3128\n"
        "[install]\nindex-url = http://ann:a=b@127.0.0.1/simple\nfind-links =\n  /wheels\n  /more\n"
        "[download]\nindex-url = http://127.0.0.1/another-command\n"
    )
    environment = {"PIP_CONFIG_FILE": str(tmp_path / "pip.conf"), "PIP_CERT": "/ours.pem", "HOME": str(tmp_path)}
    listing = subprocess.check_output([*install.PIP, "config", "list"], env=environment, text=True)

    variables = install.uv_environment(install.pip_options(listing), {"UV_INDEX": "http://127.0.0.1/not-pips"})

    assert variables["UV_DEFAULT_INDEX"] == "http://ann:a=b@127.0.0.1/simple"
    assert variables["UV_FIND_LINKS"] == "/wheels,/more"
    assert variables["SSL_CERT_FILE"] == "/ours.pem"
    assert variables["HTTPS_PROXY"] == "http://127.0.0.1:3128"
    assert "not-pips" not in variables.get("UV_INDEX", "")


@pytest.mark.parametrize(
    ("listing", "failing", "installers"),
    [
        ("global.timeout='60'", None, ["pip", "uv"]),
        ("global.require-hashes='true'", None, ["pip"]),
        (":env:.no-index='1'", None, ["pip"]),
        ("", "--only-binary", ["pip", "pip"]),
        ("", "--python", ["pip", "uv", "pip"]),
    ],
)
def test_pip_does_whatever_uv_cannot(monkeypatch, listing, failing, installers):
    commands = []

    def run(command, **_):
        commands.append(command)
        return subprocess.CompletedProcess(command, failing in command)

    monkeypatch.setattr(sys, "base_prefix", "elsewhere")
    monkeypatch.setattr(subprocess, "check_output", lambda *_, **__: listing)
    monkeypatch.setattr(subprocess, "run", run)
    install.main(["product"])

    assert ["uv" if command[0].endswith("uv") else "pip" for command in commands] == installers
    assert all("constraints.txt" in command for command in commands)
