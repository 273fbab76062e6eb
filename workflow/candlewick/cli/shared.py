"""What the commands share."""

import sys
from typing import Any

SETTINGS: dict[str, Any] = {"action": "append", "default": [], "metavar": "KEY=VALUE"}


def say(message: str) -> None:
    print(message, file=sys.stderr)
