"""Print a Python for which the lock needs no compiler, or say how to get one.

`make` runs this with whatever `python3` there is, so it keeps to what Python 3.6 has.
"""

import shutil
import subprocess
import sys

VERSIONS = ("3.13", "3.12", "3.11")  # for which every compiled package in the lock has wheels
PROBE = "import ensurepip, sys; assert sys.version_info >= (3, 11); print(sys.version_info[1])"


def version(python: str) -> str:
    """Empty if it is missing, too old, or cannot make a venv."""
    if not shutil.which(python):
        return ""
    probe = subprocess.Popen(
        [python, "-c", PROBE], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    minor = probe.communicate()[0].decode().strip()
    return minor and f"3.{minor}"


if __name__ == "__main__":
    named = sys.argv[1:]  # the user's own choice may need a compiler, which they may well have
    for python in named or ["python3", *(f"python{one}" for one in VERSIONS)]:
        found = version(python)
        if found in VERSIONS or (named and found):
            print(python)
            sys.exit()
    sys.exit(
        f"Candlewick needs Python {VERSIONS[-1]} to {VERSIONS[0]} that can make a venv (on Debian "
        "or Ubuntu, install python3-venv). Put one on PATH, or name it, as in: "
        "make PYTHON=/path/to/python3.12. A later version that you name may need a compiler."
    )
