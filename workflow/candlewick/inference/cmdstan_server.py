"""A process that holds a CmdStan model with its data, and evaluates it at one point after another.

A shared library would save little time, and conda's cannot be loaded into a Python that already
has the system's older C++ library.
"""

import struct
import subprocess
import threading
import weakref
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

import numpy as np

from candlewick.inference.stan import Values

SOURCE = Path(__file__).with_suffix(".hpp")  # the other end
Question = IntEnum("Question", "NAME SHAPE REALS INTEGERS LOAD COLUMNS DENSITY VALUES", start=0)
_HEAD = struct.Struct("qq")


class Server:
    """Stan's own errors are raised as RuntimeError. The process ends with this object."""

    def __init__(self, program: Path, data: Values) -> None:
        self._program, self._lock = program, threading.Lock()
        self._process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        weakref.finalize(self, _stop, self._process)
        for name, value in data.items():
            array = np.asarray(value)
            is_real = array.dtype.kind == "f"
            self._send(Question.NAME, name.encode())
            self._send(Question.SHAPE, np.array(array.shape, dtype=np.uintp).tobytes())
            self._send(
                Question.REALS if is_real else Question.INTEGERS,
                np.asarray(array, dtype=float if is_real else np.intc).tobytes("F"),
            )
        self._ask(Question.LOAD)

    def columns(self) -> list[str]:
        return self._ask(Question.COLUMNS).decode().split()

    def density(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        found = self._at(Question.DENSITY, point)
        return float(found[0]), found[1:].copy()

    def values(self, point: np.ndarray) -> np.ndarray:
        """The value of each of the `columns`."""
        return self._at(Question.VALUES, point)

    def _at(self, question: Question, point: np.ndarray) -> np.ndarray:
        return np.frombuffer(self._ask(question, np.asarray(point, dtype=float).tobytes()))

    def _ask(self, question: Question, content: bytes = b"") -> bytes:
        with self._lock:
            self._send(question, content)
            is_error, size = _HEAD.unpack(self._read(_HEAD.size))
            reply = self._read(size)
        if is_error:
            raise RuntimeError(reply.decode(errors="replace"))
        return reply

    def _send(self, question: Question, content: bytes) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # `_read` will tell
            self._process.stdin.write(_HEAD.pack(question, len(content)) + content)
            self._process.stdin.flush()

    def _read(self, size: int) -> bytes:
        assert self._process.stdout
        if len(found := self._process.stdout.read(size)) < size:
            # Not a RuntimeError, which samplers take for a point of zero density.
            raise ChildProcessError(
                f"{self._program} ended with status {self._process.wait()}. "
                "If that is -9, it probably ran out of memory."
            )
        return found


def _stop(process: subprocess.Popen[bytes]) -> None:
    with suppress(BrokenPipeError), process:
        process.kill()
