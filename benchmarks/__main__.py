import os
import platform
import sys
from importlib import import_module

BENCHMARKS = (
    "day",
    "singles",
    "crps",
    "latency",
    "year",
    "plan",
    "storage",
    "growth",
    "million",
    "footprint",
    "startup",
    "install",
    "read_files",
    "pages",
    "forecast",
    "forecast_skill",
    "curtailment",
)


def main(chosen: list[str]) -> None:
    if unknown := set(chosen) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in chosen or BENCHMARKS:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{name}: {module.__doc__.splitlines()[0]}", flush=True)
        for line in module.run():
            print(f"  {line}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
