"""Where a dataset's files are, once its public collections have been fetched."""

from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from candlewick.core.files import PathLike
from candlewick.core.paths import RESOURCES
from candlewick.data import registry as public
from candlewick.errors import InputError
from candlewick.photometry.salt.options import Photometry


def public_surfaces() -> list[str]:
    return [name for name in public.collections() if name.startswith(("salt2_", "salt3_"))]


def is_public(surface: str) -> bool:
    """A folder of the same name comes first."""
    return surface in public_surfaces() and not Path(surface).is_dir()


def surfaces_of(settings: Photometry) -> list[str]:
    others = (one.surface for one in settings.alternatives.values() if one.surface)
    return list(dict.fromkeys([settings.surface, *others]))


def collections_of(settings: Photometry) -> list[str]:
    if settings.collection and settings.collection not in public.collections():
        known = ", ".join(public.collections())
        raise InputError(f"collection: {settings.collection} is not known. Use one of {known}.")
    own = [settings.collection] if settings.collection else []
    return [*own, *filter(is_public, surfaces_of(settings))]


def _folder_within(collection: str) -> PurePosixPath:
    listed = (RESOURCES / "checksums" / f"{collection}.sha256").read_text("utf-8")
    return PurePosixPath(listed.splitlines()[0].split(maxsplit=1)[1]).parent


def placed(settings: Photometry, fetched: Mapping[str, PathLike]) -> Photometry:
    """The settings with paths that can be opened. `fetched` has the folder of each collection."""

    def path(given: Any) -> Any:
        if isinstance(given, list):
            return [path(one) for one in given]
        is_within = given and settings.collection
        return str(Path(fetched[settings.collection or ""], given)) if is_within else given

    def surface(given: str | None) -> Any:
        if given and is_public(given):
            return str(Path(fetched[given], _folder_within(given)))
        return path(given)

    keys: dict[str, Any] = settings.plain() | {"collection": None}
    keys.update({key: path(keys[key]) for key in ("metadata", "fitopts")})
    for one in (keys, *keys["alternatives"].values()):
        one["surface"] = surface(one["surface"])
    if keys["reference"]:
        keys["reference"]["file"] = path(keys["reference"]["file"])
    for survey in keys["surveys"].values():
        survey["light_curves"] = path(survey["light_curves"])
        if isinstance(survey["calibration"], str):
            survey["calibration"] = path(survey["calibration"])
            continue
        for band in survey["calibration"].values():
            band["curve"] = path(band["curve"])
            band["standard"] = "ab" if band["standard"].lower() == "ab" else path(band["standard"])
    return Photometry(**keys)


def of_job(settings: Mapping[str, Any], folders: Iterable[PathLike]) -> Photometry:
    """The same, from folders that are named after their collections."""
    return placed(Photometry(**settings), {Path(folder).name: folder for folder in folders})
