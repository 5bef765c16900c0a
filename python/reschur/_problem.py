"""Problems, checked and converted to the arrays that the solver takes."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import Error

Floats = NDArray[np.float64]
_FLOAT = np.dtype(np.float64)
_ABSENT = {"c": 0.0, "row_lower": -np.inf, "row_upper": np.inf, "lower": -np.inf, "upper": np.inf}
VECTORS = frozenset(_ABSENT)
_FIELDS = (*_ABSENT, "Q", "A", "constant", "maximize", "column_names", "row_names")
_ALIASES = {"lb": "lower", "ub": "upper"}
# Other solvers' names that mean different things in different solvers, or part of one of ours.
_HABITS = {
    **dict.fromkeys(("q", "f", "g"), "the costs are c"),
    **dict.fromkeys(("P", "Px", "H"), "the quadratic term is Q, given whole"),
    **dict.fromkeys(("G", "Ax"), "all rows are in A"),
    **dict.fromkeys(("l", "u", "b", "h"), "the rows' bounds are row_lower and row_upper"),
}


def own_spelling(changes: dict[str, Any]) -> dict[str, Any]:
    """With lb and ub renamed. Any other name that is not Problem's is refused."""
    for name in changes:
        if _ALIASES.get(name) in changes:
            raise Error(f"{_ALIASES[name]} and {name} cannot both be given")
        if name not in _FIELDS and name not in _ALIASES:
            hint = f": {_HABITS[name]}" if name in _HABITS else ""
            raise TypeError(f"a problem has no {name!r}{hint} (it has {', '.join(_FIELDS)})")
    return {_ALIASES.get(name, name): value for name, value in changes.items()}


def _require_unmasked(name: str, value: Any, outer: tuple[int, ...] = ()) -> None:
    """NumPy's conversion would use whatever lies under a mask."""
    if isinstance(value, list | tuple):
        if any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, value))):
            for k, part in enumerate(value):
                _require_unmasked(name, part, (*outer, k))
    elif isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        place = [*outer, *np.argwhere(np.ma.getmaskarray(value))[0].tolist()]
        raise Error(
            f"{name}{place or ''} is masked; say what that stands for, as in "
            f"{name}.filled({_ABSENT.get(_ALIASES.get(name, name), 0.0)})"
        )


def as_names(name: str, given: Any) -> list[str]:
    """Numbers and other labels, such as those of a pandas index, become text."""
    if given is not None and not isinstance(given, Iterable):
        raise Error(f"{name} must be a list of names, not {type(given).__name__}")
    labels = () if given is None else given
    return [one.decode() if isinstance(one, bytes) else str(one) for one in labels]


def real(name: str, value: object, copy: bool = True) -> Floats:
    _require_unmasked(name, value)
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(np.float64, copy=copy)
    except (TypeError, ValueError) as error:
        raise Error(f"{name} must hold real numbers: {error}") from None


def _is_vector(value: Any, size: int | None) -> bool:
    return (
        type(value) is np.ndarray
        and value.dtype == _FLOAT
        and value.ndim == 1
        and (size is None or len(value) == size)
    )


def _is_matrix(value: Any, rows: int | None, columns: int) -> bool:
    """If it needs no conversion."""
    if type(value) not in (sp.csc_array, sp.csc_matrix):
        return False
    height, width = value.shape
    data = value.data
    return bool(
        width == columns
        and (rows is None or rows == height)
        and data.dtype == _FLOAT
        and len(data) == value.indptr[-1] < 2**31
    )


def _copy_matrix(value: Any) -> Any:
    """SciPy's constructor would check the arrays again, which takes longer than a small solve."""
    result = object.__new__(sp.csc_array)
    arrays = {"data": value.data.copy(), "indices": value.indices.copy()}
    vars(result).update(vars(value), indptr=value.indptr.copy(), **arrays)
    return result


def vector(name: str, value: Any, size: int | None, absent: float = 0.0, each: str = "") -> Floats:
    """A copy with one dimension. A scalar is repeated, and None stands for `absent`.

    `each` says in a message what the entries stand for.
    """
    if _is_vector(value, size):
        return value.copy()  # type: ignore[no-any-return]
    value = absent if value is None else value
    array = real(name, value.toarray() if sp.issparse(value) else value)
    if array.ndim == 0:
        return np.full(1 if size is None else size, array)
    if sum(length != 1 for length in array.shape) > 1 or size not in (None, array.size):
        wanted = "one dimension" if size is None else f"{size} entries"
        reason = f", one for each {each}" if each else ""
        raise Error(f"{name} has the shape {array.shape}, but needs {wanted}{reason}")
    return array.ravel()


def _from_dense(name: str, array: Floats) -> Any:
    """By columns. SciPy's own conversion lists every entry's place first, in 16 more bytes."""
    by_columns = array.T
    present = np.ascontiguousarray(by_columns != 0)
    starts = np.append(0, np.count_nonzero(present, axis=1).cumsum())
    require_countable(name, starts[-1])
    places = np.broadcast_to(np.arange(array.shape[0], dtype=np.int32), present.shape)
    arrays = (by_columns[present], places[present], starts.astype(np.int32))
    return sp.csc_array(arrays, shape=array.shape)


def require_countable(name: str, entries: int) -> None:
    if entries >= 2**31:
        raise Error(f"{name} has more than 2147483647 entries")


class _Shared(NamedTuple):
    """A matrix that a new Problem need not copy."""

    matrix: Any


def _from_stand_in(value: _core.StandIn) -> Any:
    return sp.csc_array(value.arrays(), shape=value.shape)


def usable(matrix: Any) -> Any:
    """Itself, unless it is a stand-in."""
    return _from_stand_in(matrix) if type(matrix) is _core.StandIn else matrix


def _matrix(name: str, value: Any, rows: int | None, columns: int, copy: bool = True) -> Any:
    if type(value) is _Shared:
        value, copy = value.matrix, False
    if type(value) is _core.StandIn:
        if value.shape[1] == columns and rows in (None, value.shape[0]):
            return value
        value = _from_stand_in(value)
    if _is_matrix(value, rows, columns):
        return _copy_matrix(value) if copy else value
    if value is None:
        return sp.csc_array((rows or 0, columns))
    if not sp.issparse(value):
        value = np.atleast_2d(real(name, value, copy=False))
    elif value.dtype.kind not in "biuf":
        raise Error(f"{name} must hold real numbers: its type is {value.dtype}")
    elif value.ndim == 1:
        value = value.reshape(1, -1)
    if value.ndim != 2 or value.shape[1] != columns or rows not in (None, value.shape[0]):
        wanted = f"{columns} columns" if rows is None else f"the shape {(rows, columns)}"
        raise Error(
            f"{name} has the shape {value.shape}, but c has {columns} entries, so it needs {wanted}"
        )
    if not sp.issparse(value):
        return _from_dense(name, value)
    if value.format == "coo":
        # SciPy would add up repeated entries in their own type, where small integers overflow.
        value = sp.coo_array((real(name, value.data), (value.row, value.col)), shape=value.shape)
    matrix = sp.csc_array(value)
    require_countable(name, matrix.nnz)
    copy = copy and value.format == "csc"  # Any other has just been copied.
    arrays = (real(name, matrix.data, copy=False), matrix.indices, matrix.indptr)
    return sp.csc_array(arrays, shape=matrix.shape, copy=copy)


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
        column_names: Iterable[object] = (),
        row_names: Iterable[object] = (),
    ) -> None:
        self.c = vector("c", c, None)
        n = self.c.size
        self.Q = _matrix("Q", Q, n, n)
        self.A = _matrix("A", A, None, n)
        m = self.A.shape[0]
        if A is None and (row_lower is not None or row_upper is not None):
            raise Error("row bounds are given, but no A; the variables' are lower and upper")
        self.row_lower = vector("row_lower", row_lower, m, -np.inf, "row of A")
        self.row_upper = vector("row_upper", row_upper, m, np.inf, "row of A")
        self.lower = vector("lower", lower, n, -np.inf, "entry of c")
        self.upper = vector("upper", upper, n, np.inf, "entry of c")
        try:
            self.constant = float(constant)
        except (TypeError, ValueError) as error:
            raise Error(f"constant must be one real number: {error}") from None
        self.maximize = bool(maximize)
        self.column_names = as_names("column_names", column_names)
        self.row_names = as_names("row_names", row_names)

    def replace(self, **changes: Any) -> Problem:
        """A copy, with new values for some of the constructor's arguments."""
        return Problem(**{**vars(self), **own_spelling(changes)})

    def write(self, path: str | os.PathLike[str]) -> None:
        """As reschur.write."""
        write(self, path)

    def __repr__(self) -> str:
        own = checked(self)
        return (
            f"<reschur.Problem: {'maximise' if own.maximize else 'minimise'}, "
            f"{own.c.size} variables, {own.row_lower.size} rows, "
            f"{own.A.nnz} entries in A, {own.Q.nnz} in Q>"
        )


def with_vectors(problem: Problem, changes: dict[str, Any]) -> Problem:
    """As problem.replace() for some of VECTORS, but it shares the other arrays."""
    result = object.__new__(Problem)
    fields = result.__dict__ = vars(checked(problem)).copy()
    for name, value in changes.items():
        fields[name] = vector(name, value, len(fields[name]), _ABSENT[name])
    return result


def borrowing(problem: Problem, changes: dict[str, Any]) -> Problem:
    """As problem.replace(), but its matrices may be those of the arguments, or stand-ins."""
    fields = {**vars(problem), **changes}
    fields |= {name: _Shared(fields[name]) for name in "QA" if fields[name] is not None}
    return Problem(**fields)


def settle(problem: Problem, name: str, stand_in: _core.StandIn | None) -> None:
    """Replaces a borrowed matrix. The solver's own, if it has the same arrays, saves a copy."""
    setattr(problem, name, stand_in or _copy_matrix(getattr(problem, name)))


def without_stand_ins(problem: Problem) -> Problem:
    """The same object, with matrices that its user can work with."""
    for name in "QA":
        if type(matrix := getattr(problem, name, None)) is _core.StandIn:
            setattr(problem, name, _from_stand_in(matrix))
    return problem


def checked(problem: Problem) -> Problem:
    """As problem.replace(), but it shares what needs no conversion."""
    if _core.is_plain(problem):
        return problem
    n = vector("c", problem.c, None).size
    q, a = _matrix("Q", problem.Q, n, n, copy=False), _matrix("A", problem.A, None, n, copy=False)
    result = problem.replace(Q=None, A=None if problem.A is None else sp.csc_array(a.shape))
    result.Q, result.A = q, a
    return result


def read(path: str | os.PathLike[str], *, relax_integrality: bool = False) -> Problem:
    """Reads an MPS, QPS, LP or NL file, which may be compressed."""
    fields, notes = _core.read(os.fsencode(path), relax_integrality)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    n, m = fields["c"].size, fields["row_lower"].size
    fields["Q"] = sp.csc_array(fields["Q"], shape=(n, n))
    fields["A"] = sp.csc_array(fields["A"], shape=(m, n))
    return Problem(**fields)


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Writes LP if the name ends in .lp, and else MPS; .gz or .bz2 after that compresses it."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a reschur.Problem, not {type(problem).__name__}")
    for note in _core.write(checked(problem), os.fsencode(path)):
        warnings.warn(note, stacklevel=2)


def as_matrix(name: str, value: Any, columns: int, rows: int | None = None) -> Any:
    """By columns, and perhaps not a copy."""
    return _matrix(name, value, rows, columns, copy=False)
