"""Turning Stan's iteration lines into a few progress messages."""

import io
import re
import sys
from collections.abc import Callable

STEPS = 5


class Progress(io.TextIOBase):
    """Stands in for stdout while a chain runs, and passes all text on."""

    def __init__(self, warmup: int, draws: int, say: Callable[[str], None]) -> None:
        self._warmup, self._total, self._say = warmup, warmup + draws, say
        self._stream, self._before, self._shown = sys.stdout, 0, 0

    def advance(self, iterations: int) -> None:
        """Count iterations that Stan ran without printing."""
        self._before += iterations
        self._reach(self._before)

    def write(self, text: str) -> int:
        for iteration in re.findall(r"Iteration:\s*(\d+)", text):
            self._reach(self._before + int(iteration))
        return self._stream.write(text)

    def _reach(self, done: int) -> None:
        if (step := done * STEPS // self._total) > self._shown:
            self._shown = step
            self._say(f"{done}/{self._total} ({'warm-up' if done <= self._warmup else 'sampling'})")
