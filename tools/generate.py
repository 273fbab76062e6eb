"""Write the files that derive from others: the conda environment, the schema, a file list."""

import json
import os
import re
import subprocess
import sys

from candlewick.core import files
from candlewick.core.options import DESCRIBE
from candlewick.core.paths import ROOT

CONDA = ["python=3.12.11", "cmdstan=2.37.0", "cxx-compiler=1.11.0", "make=4.4.1", "pip=25.2"]


def conda_environment() -> str:
    lock = (ROOT / "envs" / "requirements.txt").read_text(encoding="utf-8")
    pins = re.findall(r"^(\w.*?) *\\?$", lock, flags=re.MULTILINE)
    lines = [
        "# Generated from requirements.txt by `make generate`.",
        *("channels:", "  - conda-forge", "  - nodefaults", "dependencies:"),
        *(f"  - {pin}" for pin in CONDA),
        "  - pip:",
        *(f"      - {json.dumps(pin)}" for pin in pins),
    ]
    return "\n".join(lines) + "\n"


def config_schema() -> str:
    """In a new process, because options take their descriptions as they are imported."""
    program = (
        "import json; from candlewick.pipeline.config import whole_config; "
        "print(json.dumps(whole_config().model_json_schema(), indent=1))"
    )
    described = os.environ | {DESCRIBE: "1"}
    return subprocess.check_output([sys.executable, "-c", program], env=described, text=True)


def file_list() -> str:
    """All that a remote module must fetch."""
    found = [path for top in ("resources", "workflow") for path in (ROOT / top).rglob("*.*")]
    names = [path.relative_to(ROOT).as_posix() for path in found if path.is_file()]
    names = [name for name in names if not re.search(r"/\.|__pycache__|files\.txt|~$", name)]
    others = ["Snakefile", "config/config.yaml", "envs/candlewick.yaml", "envs/requirements.txt"]
    return "".join(f"{name}\n" for name in sorted(names + others))


GENERATED = {
    "workflow/files.txt": file_list,
    "envs/candlewick.yaml": conda_environment,
    "workflow/schemas/config.schema.json": config_schema,
}

if __name__ == "__main__":
    for name, content in GENERATED.items():
        files.write_text(ROOT / name, content())
