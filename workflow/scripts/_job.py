"""What every rule's script needs: the library, one BLAS thread, a log and the console."""

import gc
import os
import sys
import traceback
import warnings
from collections.abc import Callable
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

# Imports make no garbage, and looking for it would take a fifth of a short job. `run` resumes it.
gc.disable()

# A job's threads run chains. One BLAS thread also keeps results the same on any number of cores.
for _library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM"):
    os.environ[f"{_library}_THREADS"] = "1"

# A conda environment holds the dependencies and not the library itself. In a wheel the library is
# among another environment's packages, so it is loaded alone and its folder stays off the path.
_workflow = Path(__file__).resolve().parents[1]
_package = _workflow / "candlewick" if (_workflow / "candlewick").is_dir() else _workflow.parents[1]
_spec = spec_from_file_location("candlewick", _package / "__init__.py")
assert _spec and _spec.loader
sys.modules["candlewick"] = module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["candlewick"])
warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")

from candlewick.errors import InputError  # noqa: E402

Job = Any  # Snakemake's object, with the job's input, output, params, wildcards and threads

_job: Job = sys.modules["__main__"].snakemake
_console = os.fdopen(os.dup(1), "w", buffering=1, errors="replace")


def say(message: str) -> None:
    """Tell the log and the progress line. The console keeps it if it holds WARNING or ERROR."""
    label = f"[{' '.join([_job.rule, *_job.wildcards])}]"
    _console.write(f"{label} {message}\n")
    # In the log every line is marked, so that the console can tell it from other output.
    marked = message.replace("\n", f"\n{label}|")
    os.write(2, f"{label} {marked}\n".encode(errors="replace"))


def announce(message: str) -> None:
    """Give a result, for the console to show."""
    say(f"RESULT: {message}")


def run(main: Callable[[Job], None]) -> None:
    """Call `main` with all other output going to the job's log."""
    with Path(_job.log[0]).open("w") as log:
        for descriptor in (1, 2):
            os.dup2(log.fileno(), descriptor)
    gc.freeze()
    gc.enable()
    try:
        from candlewick.pipeline import safekeeping  # here, a missing package reaches the log

        main(_job)
        safekeeping.record(_job.output)
        gc.freeze()  # nor is it worth looking on the way out
    except InputError as error:
        say(f"ERROR: {error}")
        sys.exit(1)
    except Exception as error:
        traceback.print_exc()
        say(f"ERROR: {type(error).__name__}: {error} (see {Path(_job.log[0]).absolute()})")
        sys.exit(1)
