"""A console for people, in place of Snakemake's account of its scheduling.

It lives in Snakemake's process, and takes over only when jobs are really to be run. So a dry run,
--dag, --list and the like print what they always do, however they were asked for.
"""

import json
import logging
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from candlewick.pipeline.display import BOLD, RED, YELLOW, Display
from candlewick.pipeline.job_log import RESULT, URGENT, JobLog, urgent_parts
from candlewick.pipeline.launch import CONSOLE_REQUEST

TICK = 0.5  # seconds between looks at the running jobs' logs
# Snakemake's ways of saying that a job failed, which the job's own message says better.
_ECHOES = (
    "CalledProcessError",
    "At least one job did not complete",
    "Exiting because a job execution failed",
    "Shutting down, this might take some time",
)
_SLOW_STEPS = ("Creating conda environment", "Pulling ")


def attach(workflow: Any, logger: logging.Logger) -> None:
    """For the Snakefile. It does nothing unless `launch.with_console` started Snakemake."""
    request = os.environ.pop(CONSOLE_REQUEST, None)  # jobs must not inherit it
    output = workflow.output_settings
    own_choice = output.verbose or output.quiet or output.printshellcmds or output.debug_dag
    if request and not (own_choice or output.dryrun or output.log_handler_settings):
        log, origin = map(Path, json.loads(request))
        logger.addFilter(Console(workflow, logger, log, origin).take_over)


class Console(logging.Handler):
    """Shows progress, results, warnings and errors, and sends all other output to `log`."""

    def __init__(self, workflow: Any, logger: logging.Logger, log: Path, origin: Path) -> None:
        super().__init__()
        self._workflow, self._logger, self._log, self._origin = workflow, logger, log, origin
        self._jobs: dict[int, JobLog] = {}
        self._shown: set[str] = set()
        self._done = self._total = 0
        self._failed = self._interrupted = False
        self._streams: dict[int, Any] = {}  # the real standard output and error, by descriptor
        self._over = threading.Event()

    def take_over(self, record: logging.LogRecord) -> bool:
        """A logging filter, so that it acts before Snakemake's banner is printed."""
        if getattr(record, "event", None) != "workflow_started":
            return not str(record.msg).startswith("Assuming unrestricted shared filesystem")
        if not (self._workflow.touch or self._workflow.execution_settings.debug or self._streams):
            self._log.parent.mkdir(parents=True, exist_ok=True)
            with self._log.open("a") as log:
                for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
                    stream.flush()
                    self._streams[descriptor] = os.fdopen(os.dup(descriptor), "w", errors="replace")
                    os.dup2(log.fileno(), descriptor)
            for handler in self._logger.handlers:
                if hasattr(handler, "nocolor"):
                    handler.nocolor = True
            self._display = Display(*self._streams.values())
            self._logger.addHandler(self)
            threading.Thread(target=self._watch, daemon=True).start()
        return True

    def emit(self, record: Any) -> None:
        event, text = getattr(record, "event", None), str(record.msg or "").strip()
        if event == "run_info" and hasattr(record, "stats"):
            self._total = record.stats["total"]
            jobs = f"{self._total} job{'s' * (self._total != 1)}"
            self._display.tell(f"Running {jobs}. The log is {self._place(self._log)}")
        elif event == "progress":
            self._done, self._total = record.done, record.total
        elif event == "job_info" and record.log:
            label = " ".join([record.rule_name, *record.wildcards.values()])
            self._jobs[record.jobid] = job = JobLog(label, Path(record.log[0]).absolute())
            with suppress(OSError):  # an earlier run's, which Snakemake is about to remove
                job.path.unlink()
        elif event == "job_finished" and record.job_id in self._jobs:
            self._relay(self._jobs.pop(record.job_id))
        elif event == "job_error":
            self._explain([record.jobid])
        elif event == "group_error":  # after which every job of the group is said to have failed
            self._explain([job["jobid"] for job in record.job_error_info])
        elif event in (None, "error"):
            self._pass_on(text, record.levelno)

    def close(self) -> None:
        """Snakemake calls this as it ends."""
        self.acquire()
        try:
            if self._streams and not self._over.is_set():
                self._over.set()
                self._display.close()
                self._conclude()
                for descriptor, stream in self._streams.items():
                    os.dup2(stream.fileno(), descriptor)
        finally:
            self.release()
        super().close()

    def _watch(self) -> None:
        while not self._over.wait(TICK):
            self.acquire()
            try:
                if self._total and not self._over.is_set():
                    for job in self._jobs.values():
                        self._relay(job)
                    with suppress(OSError):
                        self._display.progress(self._done, self._total, self._activity())
            finally:
                self.release()

    def _activity(self) -> str:
        jobs = self._jobs.values()
        return "; ".join(f"{job.label}: {job.latest}" if job.latest else job.label for job in jobs)

    def _relay(self, job: JobLog) -> None:
        for message in job.news():
            if message.startswith(RESULT):
                self._once(message.removeprefix(RESULT), BOLD)
                continue
            for part in urgent_parts(message):
                is_error = URGENT.findall(part)[0] == "ERROR"
                self._once(f"[{job.label}] {part}", RED if is_error else YELLOW)

    def _explain(self, numbers: list[int]) -> None:
        """A job failed, or one of a group did. With retries, the run may yet succeed."""
        jobs = [self._jobs.pop(number) for number in numbers if number in self._jobs]
        for job in jobs:
            self._relay(job)
        if not jobs or self._interrupted or any(job.gave_error for job in jobs):
            return
        job = max(jobs, key=lambda one: one.path.stat().st_mtime if one.path.exists() else 0)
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
