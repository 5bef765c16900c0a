"""The arguments of solve_batch, each with or without a leading batch axis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._core import Error
from ._derivatives import Factors
from ._problem import Floats, as_matrix, real, require_countable


@dataclass
class Stack:
    """An array with a batch axis, which has the length 1 if the caller gave none."""

    name: str
    values: Floats
    has_axis: bool

    def is_stacked(self, count: int) -> bool:
        """If not, the problems share it."""
        return self.has_axis and len(self.values) == count

    def like_given(self, gradient: Floats) -> Any:
        """For one that has a batch axis like that of `values`."""
        return gradient if self.has_axis else gradient[0]

    def gradient(self, each: Floats) -> Any:
        return self.like_given(
            each.copy() if self.is_stacked(len(each)) else each.sum(axis=0, keepdims=True)
        )


def count_of(stacks: list[Stack]) -> int:
    """An axis of length 1 fits any other."""
    first = None
    for stack in stacks:
        if len(stack.values) == 1:
            continue
        first = first or stack
        if len(stack.values) != len(first.values):
            raise Error(
                f"{stack.name} is for {len(stack.values)} problems, "
                f"but {first.name} is for {len(first.values)}"
            )
    return 1 if first is None else len(first.values)


def vectors(name: str, value: Any, size: int | None, absent: float, each: str = "") -> Stack:
    """As _problem.vector(). A number for each problem may be given as a column."""
    value = absent if value is None else value
    array = real(name, value.toarray() if sp.issparse(value) else value, copy=False)
    values = np.atleast_2d(array)
    size = values.shape[-1] if size is None else size
    if array.ndim > 2 or (values.shape[1] != size and (array.ndim == 1 or values.shape[1] != 1)):
        reason = f": an entry for each {each}" if each else ""
        raise Error(
            f"{name} has the shape {array.shape}, but needs ({size},) or (problems, {size}){reason}"
        )
    if values.shape[1] != size:
        values = np.broadcast_to(values, (len(values), size))
    return Stack(name, values, array.ndim == 2)


def joined(one: Stack, other: Stack) -> Stack:
    """The second's entries follow the first's."""
    count = count_of([one, other])
    parts = [np.broadcast_to(part.values, (count, part.values.shape[1])) for part in (one, other)]
    return Stack(one.name, np.hstack(parts), one.has_axis or other.has_axis)


@dataclass
class Matrices(Stack):
    """`values` holds whole matrices, or else the entries of `pattern` in their order."""

    pattern: Any = None
    gives_values: bool = False  # If the caller gave them apart from the pattern.

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[1:] if self.pattern is None else tuple(self.pattern.shape)

    def places(self) -> tuple[Any, Any]:
        """The row and the column of each of a problem's values."""
        if self.pattern is None:
            rows, columns = np.indices(self.shape, dtype=np.int32)
            return rows.ravel(), columns.ravel()
        entries = self.pattern.tocoo()
        return entries.row, entries.col

    def with_values(self, values: Floats) -> Any:
        if self.pattern is None:
            return values
        matrix = self.pattern.copy()
        matrix.data = values
        return matrix

    def in_matrix(self, is_q: bool, factors: Factors) -> Any:
        """The gradient, in the form that the caller has used."""
        is_stacked = self.is_stacked(len(factors.x))
        if self.pattern is None:
            return self.like_given(factors.dense(is_q, is_stacked))
        pattern, order = _by_columns(*self.places(), self.shape)
        found = factors.entries(is_q, pattern, is_stacked)
        values = np.empty_like(found)
        values[:, order] = found
        if self.gives_values:
            return self.like_given(values)
        return list(map(self.with_values, values)) if self.has_axis else self.with_values(values[0])


def _by_columns(rows: Any, columns: Any, shape: tuple[int, ...]) -> tuple[Any, Any]:
    """A pattern, and where each of its entries was."""
    order = np.argsort(columns, kind="stable")
    starts = np.append(0, np.bincount(columns, minlength=shape[1]).cumsum())
    arrays = (np.zeros(len(order)), rows[order].astype(np.int32), starts.astype(np.int32))
    return sp.csc_array(arrays, shape=shape), order


def _own_sparse(name: str, matrix: Any) -> Any:
    """A copy, with its entries in their order."""
    if matrix.dtype.kind not in "biuf":
        raise Error(f"{name} must hold real numbers: its type is {matrix.dtype}")
    matrix = matrix.reshape(1, -1) if matrix.ndim == 1 else matrix
    own = matrix.copy() if matrix.format in ("csr", "csc", "coo") else matrix.tocsr()
    own.data = own.data.astype(np.float64, copy=False)
    try:
        own.tocoo() if own.format == "coo" else own.check_format()
    except ValueError as error:
        raise Error(f"{name} is malformed: {error}") from None
    return own


def _from_list(name: str, given: Any) -> Matrices:
    for k, one in enumerate(given):
        if not sp.issparse(one):
            raise Error(f"{name}[{k}] is not sparse, though another of its matrices is")
    form = "csc" if given[0].format == "csc" else "csr"
    each = [_own_sparse(f"{name}[{k}]", one).asformat(form) for k, one in enumerate(given)]
    first = each[0]
    for k, one in enumerate(each):
        one.sum_duplicates()
        arrays = ((one.indptr, first.indptr), (one.indices, first.indices))
        if one.shape != first.shape or not all(np.array_equal(*pair) for pair in arrays):
            raise Error(
                f"{name}[{k}] has another pattern than {name}[0]; "
                "store a zero where one of them has no entry"
            )
    return Matrices(name, np.stack([one.data for one in each]), True, first)


def _from_pair(name: str, pattern: Any, given: Any) -> Matrices:
    pattern, values = _own_sparse(name, pattern), real(f"{name}'s values", given, copy=False)
    if values.ndim not in (1, 2) or values.shape[-1] != pattern.nnz:
        raise Error(
            f"{name}'s values have the shape {values.shape}, but its pattern needs "
            f"({pattern.nnz},) or (problems, {pattern.nnz})"
        )
    return Matrices(name, np.atleast_2d(values), values.ndim == 2, pattern, True)


def is_pair(value: Any) -> bool:
    """If it is a sparse pattern with its values."""
    return (
        isinstance(value, tuple)
        and len(value) == 2
        and sp.issparse(value[0])
        and not sp.issparse(value[1])
    )


def matrices(name: str, value: Any, rows: int | None, columns: int) -> Matrices:
    if value is None:
        value = sp.csc_array((rows or 0, columns))
    if sp.issparse(value) and value.ndim == 3:
        count, height, width = value.shape
        tall = value.reshape(count * height, width).tocsr()
        value = [tall[k * height : (k + 1) * height] for k in range(count)]
    if is_pair(value):
        found = _from_pair(name, *value)
    elif isinstance(value, list | tuple) and any(map(sp.issparse, value)):
        found = _from_list(name, value)
    elif sp.issparse(value):
        own = _own_sparse(name, value)
        found = Matrices(name, own.data[None], False, own)
    else:
        array = np.atleast_2d(real(name, value, copy=False))
        found = Matrices(name, array if array.ndim > 2 else array[None], array.ndim > 2)
    if len(found.shape) != 2 or found.shape[1] != columns or rows not in (None, found.shape[0]):
        wanted = f"{columns} columns" if rows is None else f"the shape {(rows, columns)}"
        raise Error(
            f"{name} has matrices of the shape {found.shape}, but c has {columns} entries, "
            f"so they need {wanted}"
        )
    return found


def for_core(parts: list[Matrices], count: int, is_q: bool = False) -> tuple[Any, Floats | None]:
    """The parts, one below another: a matrix by columns, and its stacked values unless shared."""
    name, columns = parts[0].name, parts[0].shape[1]
    if not any(part.is_stacked(count) for part in parts):
        each = [as_matrix(part.name, part.with_values(part.values[0]), columns) for part in parts]
        return each[0] if len(each) == 1 else sp.vstack(each, format="csc"), None
    sizes = [int(np.prod(part.values.shape[1:])) for part in parts]
    require_countable(name, sum(sizes))
    firsts = np.cumsum([0] + [part.shape[0] for part in parts])
    shape = (int(firsts[-1]), columns)
    if len(parts) == 1 and parts[0].pattern is None:
        # Q is its own transpose, or will be refused.
        values = parts[0].values if is_q else parts[0].values.swapaxes(1, 2)
        return as_matrix(name, np.ones(shape), columns), values
    places = [part.places() for part in parts]
    rows = np.concatenate([own + first for (own, _), first in zip(places, firsts, strict=False)])
    pattern, order = _by_columns(rows, np.concatenate([own for _, own in places]), shape)
    flat = [
        np.broadcast_to(part.values.reshape(len(part.values), size), (count, size))
        for part, size in zip(parts, sizes, strict=True)
    ]
    return pattern, np.take(flat[0] if len(flat) == 1 else np.hstack(flat), order, axis=1)
