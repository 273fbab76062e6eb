"""One progress display: a live line in a terminal, and a few plain lines anywhere else."""

import os
import time
from contextlib import suppress
from typing import Any, TextIO

PLAIN_STEPS = 4  # plain progress lines in a run, at most
PLAIN_PAUSE = 15  # seconds from one to the next, at least
BOLD, RED, YELLOW = "1", "1;31", "1;33"
_LINE = "{percentage:3.0f}% |{bar:16}| {n}/{total} jobs  {elapsed}  {desc}"


class Display:
    """Results and progress go to `out`, and warnings and errors to `err`."""

    def __init__(self, out: TextIO, err: TextIO) -> None:
        self._out, self._err = out, err
        self._bar: Any = None
        self._started = self._last_plain = time.monotonic()
        self._step = 0

    @property
    def elapsed(self) -> str:
        seconds = round(time.monotonic() - self._started)
        return f"{seconds // 60} min {seconds % 60} s" if seconds >= 60 else f"{seconds} s"

    def progress(self, done: int, total: int, activity: str) -> None:
        if _is_terminal(self._out):
            if self._bar is None:
                from tqdm import tqdm  # here, as every start of Snakemake imports this module

                self._bar = tqdm(
                    total=total, file=self._out, bar_format=_LINE, leave=False, dynamic_ncols=True
                )
            self._bar.n, self._bar.total = done, total
            self._bar.set_description_str(_printable(activity))
            return
        step, now = done * PLAIN_STEPS // total, time.monotonic()
        if self._step < step < PLAIN_STEPS and now - self._last_plain >= PLAIN_PAUSE:
            self._step, self._last_plain = step, now
            self.tell(f"{done} of {total} jobs are done, after {self.elapsed}.")

    def tell(self, text: str, style: str = "") -> None:
        """Lines that stay, above the live one."""
        stream = self._err if style in (RED, YELLOW) else self._out
        text = styled("\n".join(map(_printable, text.split("\n"))), style, stream)
        with suppress(OSError):  # a closed terminal or pipe must not stop the run
            if self._bar is not None:
                self._bar.clear()
            stream.write(f"{text}\n")
            stream.flush()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def styled(text: str, style: str, stream: TextIO) -> str:
    is_shown = style and _is_terminal(stream) and not os.environ.get("NO_COLOR")
    return f"\033[{style}m{text}\033[0m" if is_shown else text


def _is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def _printable(line: str) -> str:
    """Messages quote users' files, whose control characters a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in line)
