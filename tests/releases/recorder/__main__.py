"""`make record-release`: installs a commit, and has it record itself in tests/releases/COMMIT."""

import os
import subprocess
import sys

from tests.releases.installs import ROOT, install_commit, short_name


def main(commit: str) -> None:
    destination = ROOT / "tests" / "releases" / short_name(commit)
    if destination.exists():
        sys.exit(f"{destination.relative_to(ROOT)} is already recorded; delete it to record it again.")
    variables = {name: value for name, value in os.environ.items() if not name.startswith("FAIRWATT_")}
    command = [install_commit(commit), "-m", "tests.releases.recorder.record", destination]
    subprocess.run(command, cwd=ROOT, env=variables, check=True)
    size = sum(file.stat().st_size for file in destination.iterdir())
    print(f"Recorded {destination.relative_to(ROOT)} in {size:,} bytes. Run `make test`, and commit the folder.")


if __name__ == "__main__":
    main(sys.argv[1])
