"""NumPy's `.npy` and `.npz`, and the `.npz` of a SciPy sparse matrix. Nothing is unpickled.

A vector is one trajectory, and an array of records is a table.
"""

from __future__ import annotations

import io
import math
import tokenize

import numpy as np
from numpy.lib import format as npy

from markovq.chain.chain import Chain
from markovq.formats.files.file import File, quoted, some
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.files.unpacking import zip_members
from markovq.formats.matrices.entries import Entries, chain_of, square_size
from markovq.formats.observed_paths import chain_of_paths, doubt_of_paths
from markovq.formats.tables.cells.coded import Coded
from markovq.formats.tables.cells.data_frame import coded_array, column_grid
from markovq.formats.tables.reader import read_grid
from markovq.formats.text.number_text import BadValueError, Values
from markovq.size_limits import check_limit

_DAMAGED = "The file is damaged or cut short; save it again."


def read_numpy(file: File, options: Options) -> Chain:
    values = Values(options.exact)
    if file.data.startswith(npy.MAGIC_PREFIX):
        arrays = {file.name: _array(file, file.data)}
    else:
        members = zip_members(file).items()
        arrays = {name.removesuffix(".npy"): _array(file, data) for name, data in members}
    if {"format", "shape", "data"} <= arrays.keys():
        entries = _sparse_entries(file, arrays, values)
    elif paths := _paths(arrays, options):
        check_limit("edges", sum(map(len, paths)), f"There are {{}} visits in {file.path}")
        visits = Coded.joined(list(map(coded_array, paths)))
        return chain_of_paths(file, visits, list(map(len, paths)), options)
    elif len(arrays) == 1 and (array := next(iter(arrays.values()))).dtype.names:
        columns = [coded_array(array[name].ravel()) for name in array.dtype.names]
        return read_grid(column_grid(file, array.dtype.names, columns), options)
    elif len(arrays) == 1 and array.ndim == 2 and _may_be_paths(array):
        raise doubt_of_paths(file, f"A matrix must be square, not {array.shape}.", options)
    elif len(arrays) == 1:
        entries = _dense_entries(file, next(iter(arrays.values())), values)
    else:
        raise file.error(
            f"It holds several arrays ({some(arrays)}). Save the matrix alone; or, if each "
            f"is an observed path, use {spelled('layout', 'paths')}."
        )
    return chain_of(file, entries._replace(value=_numbers(file, entries.value, values)), options)


def _paths(arrays: dict[str, np.ndarray], options: Options) -> list[np.ndarray]:
    """Return the trajectories: one vector, vectors that are numbered, or what is said to be so."""
    if any(array.dtype.kind not in "biufSU" or not array.size for array in arrays.values()):
        return []
    if options.layout in ("paths", "log") and all(0 < a.ndim < 3 for a in arrays.values()):
        rows = (a.reshape(1, -1) if a.size in a.shape else a for a in arrays.values())
        return [path for array in rows for path in array]
    are_vectors = all(array.size > 1 and array.size in array.shape for array in arrays.values())
    are_numbered = len({name.rstrip("0123456789") for name in arrays}) == 1
    return [array.ravel() for array in arrays.values()] if are_vectors and are_numbered else []


def _may_be_paths(array: np.ndarray) -> bool:
    return array.dtype.kind in "iuSU" and array.shape[0] != array.shape[1]


def _array(file: File, data: bytes) -> np.ndarray:
    """Return a view of the bytes, so that a header's claim costs no memory."""
    stream = io.BytesIO(data)
    try:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, by_column, dtype = read(stream)
        if not dtype.hasobject:
            flat = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
            return flat.reshape(shape, order="F" if by_column else "C")
    except (ValueError, TypeError, OverflowError, SyntaxError, tokenize.TokenError):
        raise file.error(f"An array cannot be read. {_DAMAGED}") from None
    raise file.error(
        "It holds Python objects, which are never loaded since they can run code. Save plain "
        "numbers with numpy.save, or a sparse matrix with scipy.sparse.save_npz."
    )


def _dense_entries(file: File, matrix: np.ndarray, values: Values) -> Entries:
    _require_real(file, matrix)
    size = square_size(file, matrix.shape, int(np.count_nonzero(matrix)), values)
    row, column = np.nonzero(matrix)
    return Entries(size, row, column, matrix[row, column])


def _sparse_entries(file: File, arrays: dict[str, np.ndarray], values: Values) -> Entries:
    from scipy import sparse

    data, shape = arrays["data"], arrays["shape"].ravel()
    _require_real(file, data)
    if shape.dtype.kind not in "iu":
        raise file.error(f"The matrix has no shape. {_DAMAGED}")
    size = square_size(file, tuple(shape.tolist()), data.size, values)
    try:
        matrix = sparse.load_npz(io.BytesIO(file.data))  # `_array` has checked every header.
        if hasattr(matrix, "check_format"):  # SciPy's compiled code trusts the indices.
            matrix.check_format(full_check=True)
        entries = matrix.tocoo()
    except Exception:  # whatever a damaged part provokes
        raise file.error(f"These arrays are no sparse matrix. {_DAMAGED}") from None
    return Entries(size, entries.row.astype(np.intp), entries.col.astype(np.intp), entries.data)


def _require_real(file: File, array: np.ndarray) -> None:
    if array.dtype.kind not in "biuf":
        raise file.error(f"The array holds {quoted(str(array.dtype))}. Save real numbers.")


def _numbers(file: File, stored: np.ndarray, values: Values) -> np.ndarray:
    """Each number is the decimal that it prints as, so that 0.1 in single precision is 0.1."""
    if values.floats and (stored.dtype.kind != "f" or stored.itemsize == 8):
        return stored.astype(float)
    distinct, which = np.unique(stored * 1, return_inverse=True)
    try:
        return values.array([values(text) for text in distinct.astype(str).tolist()])[which]
    except BadValueError as error:
        raise file.error(str(error)) from None
