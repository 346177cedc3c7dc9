"""Installs this checkout into the virtualenv that runs the script, with the versions in constraints.txt.

    .venv/bin/python deploy/install.py demo|product|dev

pip fetches uv, which installs the rest far sooner. uv does not read pip's configuration, so that is translated for it.
pip does the whole job if it has an option that is not translated here, or if uv cannot be had or fails.
"""

import ast
import os
import subprocess
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")
PINS = ("--constraint", "constraints.txt")
PARTS = {"demo": "what the demo needs", "product": "Fairwatt", "dev": "Fairwatt and its test tools"}

# They are passed as variables, since other users can read a command line, and an address may hold a password.
UV_VARIABLES = {
    "index-url": ("UV_DEFAULT_INDEX",),
    "extra-index-url": ("UV_INDEX",),
    "find-links": ("UV_FIND_LINKS",),
    "trusted-host": ("UV_INSECURE_HOST",),
    "cert": ("SSL_CERT_FILE",),
    "client-cert": ("SSL_CLIENT_CERT",),
    "proxy": ("HTTP_PROXY", "HTTPS_PROXY", "http_proxy", "https_proxy"),
    "timeout": ("UV_HTTP_TIMEOUT",),
    "default-timeout": ("UV_HTTP_TIMEOUT",),
    "retries": ("UV_HTTP_RETRIES",),
    "no-cache-dir": ("UV_NO_CACHE",),
}
LIST_SEPARATORS = {"extra-index-url": " ", "trusted-host": " ", "find-links": ","}
# These change neither what is installed nor where it comes from.
HARMLESS_OPTIONS = {
    "break-system-packages",
    "cache-dir",
    "config-file",
    "disable-pip-version-check",
    "no-color",
    "progress-bar",
    "require-virtualenv",
    "root-user-action",
}


def pip_options(listing: str) -> dict[str, str]:
    """The options that `pip install` would use, from the output of `pip config list`."""
    entries = [line.split("=", 1) for line in listing.splitlines() if "=" in line]
    return {
        key.removeprefix(section): ast.literal_eval(value)
        for section in ("global.", "install.", ":env:.")  # Each outranks the one before.
        for key, value in entries
        if key.startswith(section)
    }


def uv_environment(options: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, str]:
    """The variables under which uv looks where pip would, and nowhere else."""
    variables = {
        name: value for name, value in environment.items() if not name.startswith("UV_") or name == "UV_CACHE_DIR"
    }
    variables |= {"UV_NO_CONFIG": "1", "UV_SYSTEM_CERTS": "1", "UV_INDEX_STRATEGY": "unsafe-best-match"}  # As pip does.
    if bundle := environment.get("REQUESTS_CA_BUNDLE") or environment.get("CURL_CA_BUNDLE"):
        variables["SSL_CERT_FILE"] = bundle
    for option, value in options.items():
        if option in LIST_SEPARATORS:
            value = LIST_SEPARATORS[option].join(value.split())
        if value:
            variables |= dict.fromkeys(UV_VARIABLES.get(option, ()), value)
    return variables


def demo_libraries() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    return list(project["dependency-groups"]["demo"])


def _steps(part: str) -> list[list[str]]:
    """The arguments of each `pip install`, which uv takes too."""
    if part == "demo":
        return [demo_libraries(), ["--no-deps", "--editable", "."]]
    return [["--editable", ".[dev]" if part == "dev" else "."]]


def _succeeds(*command: str, environment: Mapping[str, str] | None = None) -> bool:
    return subprocess.run(command, cwd=ROOT, env=environment).returncode == 0


def _install_with_uv(part: str) -> bool:
    options = pip_options(subprocess.check_output([*PIP, "config", "list"], text=True))
    if untranslated := options.keys() - UV_VARIABLES.keys() - HARMLESS_OPTIONS:
        print(f"uv would not follow pip's option {', '.join(sorted(untranslated))}.", flush=True)
        return False
    print("Fetching the installer, uv", flush=True)
    if not _succeeds(*PIP, "install", "--quiet", "--only-binary", "uv", *PINS, "uv"):
        return False
    print(f"Installing {PARTS[part]}", flush=True)
    uv = [str(Path(sys.executable).with_name("uv")), "pip", "install", "--python", sys.executable, *PINS]
    if part == "dev":
        uv.append("--compile-bytecode")  # Tests start many processes. Otherwise Python compiles only what is used.
    return all(_succeeds(*uv, *step, environment=uv_environment(options, os.environ)) for step in _steps(part))


def _install_with_pip(part: str) -> bool:
    print(f"Installing {PARTS[part]} with pip, which is slower", flush=True)
    pip = [*PIP, "install", *PINS, "--compile" if part == "dev" else "--no-compile"]
    return all(_succeeds(*pip, *step) for step in _steps(part))


def main(arguments: list[str]) -> None:
    if len(arguments) != 1 or arguments[0] not in PARTS or sys.prefix == sys.base_prefix:
        sys.exit(f"Usage: VIRTUALENV/bin/python deploy/install.py {'|'.join(PARTS)}")
    if not (_install_with_uv(arguments[0]) or _install_with_pip(arguments[0])):
        sys.exit("The installation failed. pip's message above says why.")


if __name__ == "__main__":
    main(sys.argv[1:])
