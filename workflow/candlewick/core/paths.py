"""Where the workflow's own files are, in a checkout or in an installed wheel."""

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


def default_config() -> str:
    """The current folder's config if it has one, and otherwise the workflow's own."""
    return str(CONFIG if CONFIG.is_file() else ROOT / CONFIG)
