"""A CosmoMC or Cobaya .dataset file, which names a table of distances and its covariance."""

import re
from dataclasses import dataclass
from pathlib import Path

from candlewick.core.files import PathLike
from candlewick.data.formats import raw
from candlewick.errors import InputError

SUFFIX = ".dataset"
# Keys that ask for something other than one offset and one matrix, unless they are off.
_UNSUPPORTED = re.compile(
    r"has_\w*(stretch|colour)_covmat|twoscriptmfit|intrinsicdisp\d|absdist_file"
)
_READ = ("data_file", "mag_covmat_file", "has_mag_covmat", "pecz", "intrinsicdisp")
_OFF = re.compile(r"f|\.?false\.?|n|no|0*\.?0*", re.IGNORECASE)


@dataclass(frozen=True)
class DatasetFile:
    files: dict[str, str]  # by role: `data_file`, and `covariance` if there is one
    pecz: float | None  # scatter of redshifts from peculiar velocities, to be added
    dispersion: float  # in magnitudes, to be added
    unused: tuple[str, ...]


def is_one(path: PathLike) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def read(path: PathLike) -> DatasetFile:
    keys = _keys(path)
    for key, value in keys.items():
        if _UNSUPPORTED.fullmatch(key) and not _OFF.fullmatch(value):
            raise InputError(
                f"{path}: {key} = {value} asks for more than distances with one covariance. For "
                "SALT2 fits such as JLA's, give the data_file itself to unity or tripp."
            )
    files = {"data_file": _find(keys, "data_file", path)}
    if not _OFF.fullmatch(keys.get("has_mag_covmat", "T" * ("mag_covmat_file" in keys))):
        files["covariance"] = _find(keys, "mag_covmat_file", path)
    used = set(_READ) - (set() if "covariance" in files else {"mag_covmat_file"})
    return DatasetFile(
        files,
        _scatter(keys, "pecz", path) if "pecz" in keys else None,
        _scatter(keys, "intrinsicdisp", path),
        tuple(key for key in keys if key not in used and not _UNSUPPORTED.fullmatch(key)),
    )


def _keys(path: PathLike) -> dict[str, str]:
    keys: dict[str, str] = {}
    for number, line in enumerate(raw.decode(raw.read(path)[1], path, []).split("\n"), 1):
        if bare := re.sub(r"(^|\s)#.*", "", line).strip():
            key, equals, value = (part.strip() for part in bare.partition("="))
            if not equals or key.lower() in keys:
                raise InputError(
                    f"{path}, line {number}: found {bare!r}. Write each setting once, as "
                    "key = value, in this file itself."
                )
            keys[key.lower()] = value
    return keys


def _scatter(keys: dict[str, str], key: str, path: PathLike) -> float:
    text = keys.get(key) or "0"
    if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", text.lower()):
        raise InputError(f"{path}: {key} = {text}. Give a number, 0 or above.")
    return float(text.lower().replace("d", "e"))


def _find(keys: dict[str, str], key: str, path: PathLike) -> str:
    """Cobaya's paths start above the file's folder, and CosmoMC's a level higher."""
    if not keys.get(key):
        raise InputError(f"{path}: has no {key}. Add a line {key} = FILE.")
    named = Path(re.sub(r"^%(DATASETDIR|LOCALDIR)%/?", "", keys[key]))
    folder = Path(path).absolute().parent
    for place in (folder / named, folder.parent / named, folder.parent.parent / named):
        if place.is_file():
            return str(place)
    if (folder / named.name).is_file():  # the folder has been renamed or moved
        return str(folder / named.name)
    raise InputError(f"{path}: {key} names {keys[key]}, which is not there. Put it in {folder}.")
