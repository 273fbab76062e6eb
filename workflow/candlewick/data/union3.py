"""The Union3 release's input file: a gzipped pickle, opened with nothing but arrays allowed."""

import gzip
import io
import pickle
import zlib
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import correlated
from candlewick.data.formats import raw, typed_tables
from candlewick.data.reader import Reading
from candlewick.errors import InputError

HOST = {"host_logmass": "mass", "host_logmass_err": "mass_err"}


class _Ignored:
    """Stands in for a spline that the file holds and nothing here needs."""

    def __setstate__(self, state: object) -> None:
        pass


class _ArraysOnly(pickle.Unpickler):
    allowed: dict[str, Any] = {
        "numpy.ndarray": np.ndarray,
        "numpy.dtype": np.dtype,
        "numpy.core.multiarray._reconstruct": np.zeros(0).__reduce__()[0],
        "numpy.core.multiarray.scalar": np.float64(0).__reduce__()[0],
        "scipy.interpolate.fitpack2.RectBivariateSpline": _Ignored,
    }

    def find_class(self, module: str, name: str) -> Any:
        if (key := f"{module}.{name}".replace("._core.", ".core.")) not in self.allowed:
            raise pickle.UnpicklingError(f"it asks for {key}, and only arrays are allowed")
        return self.allowed[key]


def read(path: PathLike) -> tuple[Reading, tuple[np.ndarray, tuple[str, ...]]]:
    """The rows, the derivatives (measurement, supernova, systematic) and their names."""
    try:
        with gzip.open(path) as stream:
            content = stream.read(raw.BYTES + 1)
        raw.check_bytes(len(content), path, "unpacks to")
        data, stan, _ = _ArraysOnly(io.BytesIO(content), encoding="latin-1").load()
        labels = tuple(f"{i} {name}" for i, name in enumerate(data["calib_names"], 1))
        derivatives = np.asarray(stan["d_mBx1c_d_calib"], dtype=float).swapaxes(0, 1)
        return Reading("salt2", _rows(data, stan)), (derivatives, labels)
    except (
        OSError,
        EOFError,
        zlib.error,
        pickle.PickleError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(
            f"{path}: is not a Union3 input file ({error}). Name the release's inputs_*.pickle, "
            "or remove `form`."
        ) from None


def _rows(data: dict[str, Any], stan: dict[str, Any]) -> pd.DataFrame:
    sample = np.asarray(data["sample_list"])  # from 0 here, and from 1 in `stan`
    samples = [PurePosixPath(name).stem.removesuffix("_v1") for name in data["sample_names"]]
    covariance = np.asarray(stan["obs_mBx1c_cov"])
    rows = pd.DataFrame(stan["obs_mBx1c"], columns=["mb", "x1", "c"])
    rows[["mb_err", "x1_err", "c_err"]] = np.sqrt(covariance[:, [0, 1, 2], [0, 1, 2]])
    rows[["cov_mb_x1", "cov_mb_c", "cov_x1_c"]] = covariance[:, [0, 0, 1], [1, 2, 2]]
    rows.insert(0, "name", [PurePosixPath(name).name for name in data["snpaths"]])
    return rows.assign(
        z=stan["redshifts"],
        z_hel=stan["zhelio"],
        sample=np.array(samples)[sample],
        p_high_mass=stan["p_high_mass"],
        **{ours: np.asarray(stan[key], dtype=float) for ours, key in HOST.items() if key in stan},
        # The selected magnitude is mB + mobs_cut0 + mobs_cut1 c.
        mag_limit=np.asarray(stan["est_mobs_cuts"])[sample],
        mag_limit_width=np.asarray(stan["est_mobs_sigmas"])[sample],
        mag_limit_offset=-np.asarray(stan["mobs_cut0"]),
        mag_limit_c=np.asarray(stan["mobs_cut1"], dtype=float),
    ).set_axis(rows.index + 1)


def read_bins(path: PathLike) -> tuple[Reading, np.ndarray]:
    """Binned distances, and their covariance.

    The image's first row holds redshifts, its first column moduli, and the rest an inverse.
    """
    form, content = raw.read(path)
    image = typed_tables.fits_image(content, path) if form == "fits" else np.zeros(0)
    is_square = image.ndim == 2 and image.shape[0] == image.shape[1] > 2
    if not (is_square and np.isfinite(image).all() and (image[0, 1:] > 0).all()):
        raise InputError(
            f"{path}: does not hold Union3's bins. Name the release's mu_mat_*.fits, or remove "
            "`form`."
        )
    correlated.check_positive_definite(image[1:, 1:], path)
    covariance, lines = np.linalg.inv(image[1:, 1:]), range(1, len(image))
    rows = {"name": [f"bin{line}" for line in lines], "z": image[0, 1:], "z_hel": image[0, 1:]}
    rows |= {"mu": image[1:, 0], "mu_err": np.sqrt(np.diag(covariance))}
    return Reading("distances", pd.DataFrame(rows, lines)), (covariance + covariance.T) / 2
