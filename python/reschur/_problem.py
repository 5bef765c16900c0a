"""Problems, checked and converted to the arrays that the solver takes."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import Error

Floats = NDArray[np.float64]


def _real(name: str, value: object) -> Floats:
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise Error(f"{name} must hold real numbers: {error}") from None


def vector(name: str, value: Any, size: int | None, absent: float = 0.0) -> Floats:
    """A copy with one dimension. A scalar is repeated, and None stands for `absent`."""
    value = absent if value is None else value
    array = _real(name, value.toarray() if sp.issparse(value) else value)
    if array.ndim == 0:
        return np.full(1 if size is None else size, array)
    if sum(length != 1 for length in array.shape) > 1 or size not in (None, array.size):
        wanted = "one dimension" if size is None else f"{size} entries"
        raise Error(f"{name} has the shape {array.shape}, but needs {wanted}")
    return array.ravel()


def _matrix(name: str, value: Any, rows: int | None, columns: int) -> Any:
    if value is None:
        return sp.csc_array((rows or 0, columns))
    if not sp.issparse(value):
        value = np.atleast_2d(_real(name, value))
    elif value.dtype.kind not in "biuf":
        raise Error(f"{name} must hold real numbers: its type is {value.dtype}")
    elif value.ndim == 1:
        value = value.reshape(1, -1)
    if value.ndim != 2 or value.shape[1] != columns or rows not in (None, value.shape[0]):
        raise Error(f"{name} has the shape {value.shape}, but c has {columns} entries")
    if sp.issparse(value) and value.format == "coo":
        # SciPy would add up repeated entries in their own type, where small integers overflow.
        value = sp.coo_array((_real(name, value.data), (value.row, value.col)), shape=value.shape)
    matrix = sp.csc_array(value)
    if matrix.nnz >= 2**31:
        raise Error(f"{name} has more than 2147483647 entries")
    arrays = (_real(name, matrix.data), matrix.indices.copy(), matrix.indptr.copy())
    return sp.csc_array(arrays, shape=matrix.shape)


class Problem:
    """A quadratic program, with copies of the data that it is given.

    Q and A are SciPy sparse matrices or anything that NumPy takes as an array; None is zero.
    Q is symmetric and given whole. A bound is an array, one number for all, or None for no bound.
    """

    def __init__(
        self,
        Q: Any,
        c: ArrayLike,
        A: Any = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        constant: float = 0.0,
        maximize: bool = False,
        column_names: Sequence[str] = (),
        row_names: Sequence[str] = (),
    ) -> None:
        self.c = vector("c", c, None)
        n = self.c.size
        self.Q = _matrix("Q", Q, n, n)
        self.A = _matrix("A", A, None, n)
        m = self.A.shape[0]
        if A is None and (row_lower is not None or row_upper is not None):
            raise Error("row bounds are given, but no A; the variables' are lower and upper")
        self.row_lower = vector("row_lower", row_lower, m, -np.inf)
        self.row_upper = vector("row_upper", row_upper, m, np.inf)
        self.lower = vector("lower", lower, n, -np.inf)
        self.upper = vector("upper", upper, n, np.inf)
        self.constant = float(constant)
        self.maximize = bool(maximize)
        self.column_names = list(column_names)
        self.row_names = list(row_names)

    def replace(self, **changes: Any) -> Problem:
        """A copy, with new values for some of the constructor's arguments."""
        return Problem(**{**vars(self), **changes})


def read(path: str | os.PathLike[str], *, relax_integrality: bool = False) -> Problem:
    """Reads an MPS, QPS or LP file, which may be compressed."""
    fields, notes = _core.read(os.fsencode(path), relax_integrality)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    n, m = fields["c"].size, fields["row_lower"].size
    fields["Q"] = sp.csc_array(fields["Q"], shape=(n, n))
    fields["A"] = sp.csc_array(fields["A"], shape=(m, n))
    return Problem(**fields)
