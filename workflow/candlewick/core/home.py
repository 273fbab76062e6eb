"""The caches under the home folder, which a cluster or a container may not let us write."""

import os
from pathlib import Path


def caches() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def stand_in(folder: Path) -> dict[str, str]:
    """If `caches` cannot be written, variables that send a child process to `folder` instead.

    Snakemake and ArviZ would stop, and matplotlib and IPython would warn.
    """
    place = caches().absolute()
    nearest = next(filter(os.path.exists, (place, *place.parents)))
    if nearest.is_dir() and os.access(nearest, os.W_OK):
        return {}
    names = {"XDG_CACHE_HOME": "", "MPLCONFIGDIR": "matplotlib", "IPYTHONDIR": "ipython"}
    (folder / "ipython").mkdir(parents=True, exist_ok=True)
    return {key: str(folder.absolute() / name) for key, name in names.items()}
