"""How a user names a survey's filters: by a kcor file, a folder of curves, or one by one."""

from collections.abc import Mapping
from pathlib import Path

from candlewick.core.options import Options
from candlewick.errors import InputError


class Filter(Options):
    """A band whose magnitudes are defined by a curve and a standard."""

    curve: str
    """Two columns: wavelength in Å, and photon transmission."""
    standard: str = "ab"
    """`ab`, or the spectrum of a star such as Vega: wavelength in Å, and erg/s/cm²/Å."""
    magnitude: float = 0.0
    """The magnitude of the standard in this band."""

    def files(self) -> dict[str, str]:
        """By their keys."""
        is_ab = self.standard.lower() == "ab"
        return {"curve": self.curve} | ({} if is_ab else {"standard": self.standard})


def filters_in(calibration: str | Mapping[str, Filter]) -> Mapping[str, Filter]:
    """A folder holds AB filters, each named after its band. A kcor file gives none."""
    if not isinstance(calibration, str):
        return calibration
    found = (path for path in sorted(Path(calibration).glob("[!.]*")) if path.is_file())
    curves = [path for path in found if "readme" not in path.name.lower()]
    if not curves and Path(calibration).is_dir():
        raise InputError(f"{calibration}: has no filter curves. Give each band a file, as g.dat.")
    return {
        path.name.removesuffix(".gz").rsplit(".", 1)[0]: Filter(curve=str(path)) for path in curves
    }


def filter_files(calibration: str | Mapping[str, Filter]) -> list[str]:
    """Those of its curves and standards, or else the kcor file."""
    found = [path for one in filters_in(calibration).values() for path in one.files().values()]
    return found or [str(calibration)]
