"""The numbers in a NumPy file, .npy or .npz, which is opened with no pickle allowed."""

import io
import zipfile

import numpy as np

from candlewick.data.formats import size_limits
from candlewick.data.formats.workbooks import damage_reported
from candlewick.errors import InputError

SNANA_MATRIX = "cov"  # beside `nsn`, its size


def matrix(content: bytes, path: object) -> np.ndarray:
    """The one array that can be a matrix, in the shape that it was saved in."""
    with damage_reported(path, "NumPy"):
        if not content.startswith(b"PK"):
            return _array(content, path)
        archive = zipfile.ZipFile(io.BytesIO(content))
        size_limits.check_bytes(sum(m.file_size for m in archive.infolist()), path, "unpacks to")
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        if SNANA_MATRIX in members:
            return _array(archive.read(members[SNANA_MATRIX]), path)
        arrays = {name: _array(archive.read(member), path) for name, member in members.items()}
    large = [array for array in arrays.values() if array.size > 1 or len(arrays) == 1]
    if len(large) != 1:
        raise InputError(
            f"{path}: holds the arrays {', '.join(arrays)}. Name the matrix `{SNANA_MATRIX}`."
        )
    return large[0]


def _array(content: bytes, path: object) -> np.ndarray:
    stream, npy = io.BytesIO(content), np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, is_fortran, dtype = read_header(stream)
    if dtype.kind not in "fiub":
        raise InputError(
            f"{path}: holds an array of {dtype}, not of real numbers; a pickled object is never "
            "loaded. Save the matrix alone, with numpy.save."
        )
    # A view of the bytes, so that a false shape in the header cannot ask for any memory.
    flat = np.frombuffer(content, dtype, offset=stream.tell())
    return flat.reshape(shape, order="F" if is_fortran else "C").astype(float)
