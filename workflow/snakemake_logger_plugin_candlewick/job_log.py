"""What a job has said, read from its log, which also works for a job on another host."""

import re
from pathlib import Path

# `_job.py` starts a message's first line with "[label] ", and its other lines with "[label]|".
RESULT = "RESULT: "
URGENT = re.compile("WARNING|ERROR")


class JobLog:
    """Follows one job's log. `label` is the rule's name and its wildcards' values."""

    def __init__(self, label: str, path: Path, started: float = 0, priority: float = 0) -> None:
        self.label, self.path, self.priority = label, path, priority
        self.latest = ""  # the first line of the last message
        self.gave_error = False
        self._offset = 0
        # An earlier run's log stays until Snakemake removes it.
        self._stale = written if (written := self.last_written()) < started else 0

    def last_written(self) -> float:
        try:
            return self.path.stat().st_mtime
        except OSError:
            return 0

    def news(self) -> list[str]:
        """The messages written since the last call."""
        if self.last_written() == self._stale:
            return []
        try:
            with self.path.open("rb") as stream:
                stream.seek(self._offset)
                whole_lines, end, _ = stream.read().rpartition(b"\n")
        except OSError:  # the job has not started
            return []
        self._offset += len(whole_lines + end)
        messages: list[str] = []
        for line in whole_lines.decode(errors="replace").split("\n"):
            _, _, text = line.partition(f"[{self.label}]")
            if text.startswith("|") and messages:
                messages[-1] += f"\n{text[1:]}"
            elif text.startswith((" ", "|")):
                messages.append(text[1:])
        if messages:
            self.latest = messages[-1].partition("\n")[0]
        self.gave_error |= any(message.startswith("ERROR") for message in messages)
        return messages


def urgent_parts(message: str) -> list[str]:
    """Each line that holds WARNING or ERROR, with the lines that belong to it."""
    first, *others = message.split("\n")
    if URGENT.search(first):
        return [message]
    parts: list[str] = []
    depth = None  # the indentation of the urgent line that is being continued
    for line in others:
        indent = len(line) - len(line.lstrip())
        if depth is not None and indent > depth:
            parts[-1] += f"\n{line[depth:]}"
        elif URGENT.search(line):
            parts.append(line.lstrip())
            depth = indent
        else:
            depth = None
    return parts
