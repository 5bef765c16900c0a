"""Why a problem has no optimum."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Item:
    """One side of a row, or one bound of a variable."""

    kind: str  # "row" or "column"
    index: int
    side: str  # "lower" or "upper"
    name: str
    # A modelling tool's own constraint or variable, in which `index` then counts.
    source: Any = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Conflict:
    """A list of items, which print() shows with their terms.

    With the status "primal_infeasible", they cannot all hold. With "dual_infeasible", they are the
    bounds that the variables of a ray lack. With any other, there are none. `irreducible` says that
    the others can hold without any one of them; it is False if the search was cut short.
    """

    status: str
    items: list[Item]
    irreducible: bool
    _text: str = field(repr=False)

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[Item]:
        return iter(self.items)

    def __getitem__(self, place: int) -> Item:
        return self.items[place]

    def __str__(self) -> str:
        return self._text or f"there is no conflict to show, as the status is {self.status}"
