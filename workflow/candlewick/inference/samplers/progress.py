"""Telling a caller how far a fit has got. Nothing here prints."""

import threading
from collections.abc import Callable

OnProgress = Callable[[int], None]  # is given the number of iterations since its last call
Say = Callable[[str], None]
STEPS = 5


def silent(news: object) -> None:
    """The callback of a caller who gave none."""


def one_at_a_time(on_progress: OnProgress) -> OnProgress:
    """A callback that chains in threads can share."""
    lock = threading.Lock()

    def locked(iterations: int) -> None:
        with lock:
            on_progress(iterations)

    return locked


class Progress:
    """Turns one chain's iterations into a few messages."""

    def __init__(self, warmup: int, draws: int, say: Say) -> None:
        self._warmup, self._total, self._say = warmup, warmup + draws, say
        self._done = self._shown = 0

    def advance(self, iterations: int) -> None:
        self._done = done = self._done + iterations
        if (step := done * STEPS // self._total) > self._shown:
            self._shown = step
            self._say(f"{done}/{self._total} ({'warm-up' if done <= self._warmup else 'sampling'})")
