"""`make upgrade-test FROM=COMMIT`: upgrades a real pilot on Kafka from that commit to the working tree."""

import shutil
import signal
import sys
import time

from tests.releases.installs import ROOT, install_commit, install_working_tree
from tests.releases.pilot_upgrade.pilot import Install
from tests.releases.pilot_upgrade.story import Upgrade

VARIANTS = ("stopped", "killed")
FOLDERS = ROOT / "out" / "upgrade-test"


def main(commit: str, *variants: str) -> None:
    if set(variants) - set(VARIANTS):
        sys.exit(f"ONLY must be one of {', '.join(VARIANTS)}.")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # Unwinding ends the pilot's processes.
    old, new = Install(install_commit(commit)), Install(install_working_tree())
    started = time.monotonic()

    def say(text: str) -> None:
        print(f"{time.monotonic() - started:5.0f} s  {text}", flush=True)

    for variant in variants or VARIANTS:
        shutil.rmtree(folder := FOLDERS / variant, ignore_errors=True)
        say(f"Upgrading a pilot of {commit} that is {variant}, in {folder.relative_to(ROOT)}")
        Upgrade(folder, old=old, new=new, say=say).run(kill=variant == "killed")
    say("Passed.")


if __name__ == "__main__":
    main(*sys.argv[1:])
