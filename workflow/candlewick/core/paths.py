"""Where things are: the workflow's own files, in a checkout or a wheel, and the caches."""

import os
from pathlib import Path

LIBRARY = Path(__file__).resolve().parents[1]
ROOT = LIBRARY / "bundle" if (LIBRARY / "bundle").is_dir() else LIBRARY.parents[1]
WORKFLOW = ROOT / "workflow"
RESOURCES = ROOT / "resources"
SNAKEFILE = ROOT / "Snakefile"
PROFILES = WORKFLOW / "profiles"
STAN = WORKFLOW / "stan"
CONFIG = Path("config/config.yaml")
STATE = Path(".snakemake/candlewick")  # what we keep beside Snakemake's own records
SALT = "results/_salt"  # the catalogues that the rules make of light curves
BAYESN = "results/_bayesn"  # and the tables of distances
OF_FITS = (f"{SALT}/", f"{BAYESN}/")


def default_config() -> str:
    """The current folder's config if it has one, and otherwise the workflow's own."""
    return str(CONFIG if CONFIG.is_file() else ROOT / CONFIG)


def caches() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def cache_folder() -> Path:
    """Where downloads and compiled models are kept."""
    return Path(os.environ.get("CANDLEWICK_CACHE") or caches() / "candlewick").expanduser()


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
