"""Configurations from dictionaries and files, and update rules written in Python."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import Error
from ._problem import Floats, vector

ConfigLike = Mapping[str, Any] | str | os.PathLike[str] | None


@dataclass(frozen=True, eq=False)
class UpdateRequest:
    """The columns that may correct the seed Schur complement, with their weights now and then.

    `leverage` is empty unless the key preconditioner.update_rule.probes is positive.
    """

    weights: Floats
    seed_weights: Floats
    leverage: Floats
    max_rank: int


# Returns the columns to correct, or a tuple of those and the weights to give them.
UpdateRule = Callable[[UpdateRequest], ArrayLike | tuple[ArrayLike, ArrayLike]]


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def make_config(settings: ConfigLike, preset: str, has_rule: bool) -> _core.Config:
    config = _core.Config(preset)
    if isinstance(settings, str | os.PathLike):
        config.load(os.fsencode(settings))
    elif settings is not None and not isinstance(settings, Mapping):
        raise TypeError(f"config must be a dictionary or a path, not {type(settings).__name__}")
    entries = list(_flatten(settings)) if isinstance(settings, Mapping) else []
    if has_rule:
        entries.append(("preconditioner.update_rule.type", "python"))
    # Types go first, from the outside in: a new type drops the keys set before it that it lacks.
    entries.sort(key=lambda entry: (not entry[0].endswith(".type"), len(entry[0])))
    for key, value in entries:
        if key == "plugins":
            for library in [value] if isinstance(value, str | os.PathLike) else value:
                config.add_plugin(os.fsencode(library))
        else:
            config.set(key, str(value))
    if has_rule:
        # Left to themselves, auto and the cost policy might never call the rule.
        for key, value in (
            ("preconditioner.type", "low_rank"),
            ("preconditioner.refresh.type", "fixed"),
        ):
            if not config.has(key):
                config.set(key, value)
    return config


@functools.lru_cache(maxsize=16)
def _plain_settings(preset: str, entries: tuple[tuple[str, str], ...]) -> _core.Settings:
    return _core.Settings(make_config(dict(entries), preset, False))


def make_settings(settings: ConfigLike, preset: str) -> _core.Settings:
    """Checking takes longer than a small solve, so it is done once unless files are named."""
    if settings is None or isinstance(settings, dict):
        entries = tuple([(key, str(value)) for key, value in _flatten(settings or {})])
        if "plugins" not in dict(entries):
            return _plain_settings(preset, entries)
    return _core.Settings(make_config(settings, preset, False))


def adapt_rule(rule: UpdateRule) -> Callable[..., tuple[NDArray[Any], Floats]]:
    def select(*fields: Any) -> tuple[NDArray[Any], Floats]:
        request = UpdateRequest(*fields)
        current = request.weights.copy()
        chosen = rule(request)
        columns, weights = (
            chosen if isinstance(chosen, tuple) and len(chosen) == 2 else (chosen, None)
        )
        places = np.asarray(columns).ravel()
        if places.size and places.dtype.kind not in "iu":
            raise Error(f"the update rule must return whole numbers as columns, not {places.dtype}")
        if places.size and not 0 <= places.min() <= places.max() < current.size:
            raise Error(f"the update rule chose a column out of range; there are {current.size}")
        places = places.astype(np.int32)
        if weights is None:
            return places, current[places]
        return places, vector("the update rule's weights", weights, places.size)

    return select
