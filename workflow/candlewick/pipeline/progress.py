"""What a fit in one process shows as it runs: remarks, and a bar in terminals and notebooks."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


class Progress:
    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet

    def say(self, message: str) -> None:
        if not self._quiet:
            tqdm.write(message, file=sys.stderr)

    @contextmanager
    def bar(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
        """Yields a function that takes the steps just done, from any thread."""
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        is_watched = sys.stderr.isatty() or hasattr(shell, "kernel")
        lock = threading.Lock()
        with tqdm(
            desc=label, total=total, leave=False, disable=self._quiet or not is_watched
        ) as bar:

            def advance(steps: int) -> None:
                with lock:
                    if not bar.disable:
                        bar.total = max(bar.total, bar.n + steps)  # a fit may be extended
                        bar.update(steps)

            yield advance
