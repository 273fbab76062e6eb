"""A console for people, in place of Snakemake's account of its scheduling: `--logger candlewick`.

It takes over only when jobs are really to be run, so a dry run, --dag, --list and the like print
what they always do. Snakemake imports every plugin as it starts, before a Snakefile can choose
which copy of the library to use, so this package must not import `candlewick`.
"""

import logging
import os
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.settings import LogHandlerSettingsBase

from .display import BOLD, RED, YELLOW, Display, styled
from .job_log import RESULT, URGENT, JobLog, urgent_parts

TICK = 0.5  # seconds between looks at the running jobs' logs
PATIENCE = 20  # seconds for which a result waits, while a job that ranks before it is running
# Snakemake's ways of saying that a job failed, which the job's own message says better.
_ECHOES = (
    "CalledProcessError",
    "At least one job did not complete",
    "Exiting because a job execution failed",
    "Shutting down, this might take some time",
)
_SLOW_STEPS = ("Creating conda environment", "Pulling ")
_STYLES = {logging.WARNING: YELLOW, logging.ERROR: RED}


@dataclass
class LogHandlerSettings(LogHandlerSettingsBase):
    log: str = field(
        default="results/_logs/snakemake.log",
        metadata={"help": "The file to which Snakemake's own output is added."},
    )
    origin: str = field(
        default=".", metadata={"help": "The folder from which messages give paths."}
    )


class LogHandler(LogHandlerBase):
    """Shows progress, results, warnings and errors, and sends all other output to the log."""

    settings: LogHandlerSettings
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._log, self._origin = Path(self.settings.log), Path(self.settings.origin).absolute()
        self._jobs: dict[int, JobLog] = {}
        self._shown: set[str] = set()
        self._waiting: list[tuple[float, float, str]] = []  # results: priority, deadline, text
        self._done = self._total = 0
        self._failed = self._interrupted = False
        self._streams: dict[int, TextIO] = {}  # the real standard output and error, by descriptor
        self._over = threading.Event()

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event == LogEvent.WORKFLOW_STARTED and not self._streams:
            self._take_over()
        with suppress(OSError):  # a closed pipe or a full disk must not stop the console
            self._print_as_snakemake(record, event)
        if self._streams:
            self._follow(record, event)

    def close(self) -> None:
        """Snakemake calls this as it ends."""
        self.acquire()
        try:
            if self._streams and not self._over.is_set():
                self._over.set()
                self._jobs.clear()
                self._show_results()
                self._display.close()
                self._conclude()
                for descriptor, stream in self._streams.items():
                    os.dup2(stream.fileno(), descriptor)
        finally:
            self.release()
        # Python would wait out the time span of --max-jobs-per-timespan before it exits.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        super().close()

    def _take_over(self) -> None:
        """Send this process's output, and so that of local jobs, to the log."""
        asked = self.common_settings
        if asked.dryrun or asked.verbose or asked.quiet or asked.printshellcmds or asked.debug_dag:
            return
        self._log.parent.mkdir(parents=True, exist_ok=True)
        with self._log.open("a") as log:
            for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
                stream.flush()
                self._streams[descriptor] = os.fdopen(os.dup(descriptor), "w", errors="replace")
                os.dup2(log.fileno(), descriptor)
        self._display = Display(*self._streams.values())
        threading.Thread(target=self._watch, daemon=True).start()

    def _print_as_snakemake(self, record: logging.LogRecord, event: LogEvent | None) -> None:
        text = self.format(record)
        if text in (None, "", "None") or text.startswith("Assuming unrestricted shared filesystem"):
            return
        stream = sys.stdout if self.common_settings.stdout else sys.stderr
        if not self.common_settings.nocolor:
            text = styled(text, _STYLES.get(record.levelno, ""), stream)
        print("\n" * (event == LogEvent.JOB_INFO) + text, file=stream, flush=True)

    def _follow(self, record: Any, event: LogEvent | None) -> None:
        if event == LogEvent.RUN_INFO and hasattr(record, "stats"):
            self._total = record.stats["total"]
            jobs = f"{self._total} job{'s' * (self._total != 1)}"
            self._display.tell(f"Running {jobs}. The log is {self._place(self._log)}")
        elif event == LogEvent.PROGRESS:
            self._done, self._total = record.done, record.total
        elif event == LogEvent.JOB_INFO and record.log:
            label = " ".join([record.rule_name, *record.wildcards.values()])
            rank = float("inf") if record.priority == "highest" else record.priority
            log = Path(record.log[0]).absolute()
            self._jobs[record.jobid] = JobLog(label, log, record.created, rank)
        elif event == LogEvent.JOB_FINISHED and record.job_id in self._jobs:
            self._relay(self._jobs.pop(record.job_id))
        elif event == LogEvent.JOB_ERROR:
            self._explain([record.jobid])
        elif event == LogEvent.GROUP_ERROR:  # after which each of its jobs is said to have failed
            self._explain([job["jobid"] for job in record.job_error_info])
        elif event in (None, LogEvent.ERROR):
            self._pass_on(record.getMessage().strip(), record.levelno)

    def _watch(self) -> None:
        while not self._over.wait(TICK):
            self.acquire()
            try:
                if self._total and not self._over.is_set():
                    for job in self._jobs.values():
                        self._relay(job)
                    with suppress(OSError):
                        self._show_results()
                        self._display.progress(self._done, self._total, self._activity())
            finally:
                self.release()

    def _activity(self) -> str:
        jobs = self._jobs.values()
        return "; ".join(f"{job.label}: {job.latest}" if job.latest else job.label for job in jobs)

    def _relay(self, job: JobLog) -> None:
        for message in job.news():
            if message.startswith(RESULT):
                deadline = time.monotonic() + PATIENCE
                self._waiting.append((job.priority, deadline, message.removeprefix(RESULT)))
                continue
            for part in urgent_parts(message):
                is_error = URGENT.findall(part)[0] == "ERROR"
                self._once(f"[{job.label}] {part}", RED if is_error else YELLOW)

    def _show_results(self) -> None:
        """A quick analysis may finish just before the first one, which is the headline."""
        ahead = max((job.priority for job in self._jobs.values()), default=float("-inf"))
        for one in sorted(self._waiting, key=lambda one: -one[0]):
            if one[0] >= ahead or time.monotonic() > one[1]:
                self._waiting.remove(one)
                self._once(one[2], BOLD)

    def _explain(self, numbers: list[int]) -> None:
        """A job failed, or one of a group did. With retries, the run may yet succeed."""
        jobs = [self._jobs.pop(number) for number in numbers if number in self._jobs]
        for job in jobs:
            self._relay(job)
        if not jobs or self._interrupted or any(job.gave_error for job in jobs):
            return
        job = max(jobs, key=JobLog.last_written)
        logs = [self._place(path) for path in (job.path, self._log) if path.exists()]
        self._once(
            f"[{job.label}] ERROR: the job stopped without giving a reason. If it was killed for "
            f"lack of memory or time, use fewer --cores or ask for more with --set-resources. "
            f"See {' and '.join(logs)}",
            RED,
        )

    def _pass_on(self, text: str, level: int) -> None:
        """One of Snakemake's own messages."""
        self._failed |= level >= logging.ERROR and not self._total
        if text.startswith("Terminating processes on user request"):
            self._interrupted = True
            self._once("Stopping: the running jobs are being cancelled.", YELLOW)
        elif text.startswith(_SLOW_STEPS):
            self._once(text, "")
        elif level >= logging.WARNING and text and not any(echo in text for echo in _ECHOES):
            self._once(text, RED if level >= logging.ERROR else YELLOW)

    def _conclude(self) -> None:
        if self._failed or self._done < self._total:
            progress = f" after {self._done} of {self._total} jobs" if self._total else ""
            cure = "Run" if self._interrupted else "Once the cause is mended, run"
            self._display.tell(
                f"Stopped{progress}. {cure} the same command to continue. "
                f"The log is {self._place(self._log)}",
                RED,
            )
        elif self._total:
            self._display.tell(f"Finished in {self._display.elapsed}.")
        else:
            self._display.tell("Nothing to do: the results are up to date.")

    def _once(self, text: str, style: str) -> None:
        if text not in self._shown:
            self._shown.add(text)
            self._display.tell(text, style)

    def _place(self, path: Path) -> str:
        """As seen from the folder in which the command was typed."""
        path = path.absolute()
        return str(path.relative_to(self._origin) if path.is_relative_to(self._origin) else path)
