"""A whole local copy of the workflow, when Snakemake loads it from git or from a URL.

The Snakefile runs this file alone, before the library can be imported.
"""

import hashlib
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

FILES = "workflow/files.txt"  # Snakemake fetches single files, and cannot list a folder
COPIES = Path(".snakemake/candlewick/source")  # in the working folder, which cluster nodes share


def local_copy(fetch: Callable[[str], str], error: type[Exception]) -> Path:
    """`fetch` gives a local path for one of the repository's. `error` is raised with any cure."""
    names = Path(fetch(FILES)).read_text("utf-8").split()
    contents = {name: Path(fetch(name)).read_bytes() for name in names}
    root = COPIES.absolute() / hashlib.sha256(repr(contents).encode()).hexdigest()[:16]
    if not root.is_dir():
        COPIES.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=COPIES) as scratch:
            for name, content in contents.items():
                (path := Path(scratch, "whole", name)).parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            if not root.is_dir():  # another run may have been quicker
                Path(scratch, "whole").rename(root)

    sys.path.insert(0, str(root / "workflow"))
    try:
        found = import_module("candlewick.core.paths").ROOT
        import_module("candlewick.pipeline.plan")
    except ModuleNotFoundError as missing:
        raise error(
            f"Candlewick: the package {missing.name} is not installed beside Snakemake. Install "
            f"what the workflow needs with: pip install -r '{root / 'envs/requirements.txt'}'"
        ) from None
    if found != root.resolve():
        raise error(
            f"Candlewick: the library in {found} was imported before this module, which has its "
            "own. Import candlewick after `use rule`, and load only one version of the module."
        )
    return root
