"""Configurations from dictionaries and files, and update rules written in Python."""

from __future__ import annotations

import difflib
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


@dataclass(frozen=True)
class Layers:
    """Configurations of which each adds to those before it."""

    parts: tuple[ConfigLike, ...]


ConfigLike = Mapping[str, Any] | str | os.PathLike[str] | Layers | None

# The names that modelling tools know some keys by.
_SHORT_KEYS = {
    "time_limit": "ipm.time_limit",
    "max_iter": "ipm.max_iterations",
    "eps": "ipm.tolerance",
}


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


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | set | frozenset) or bool(getattr(value, "shape", ()))


def _text(key: str, value: Any) -> str:
    """What the same value gives in YAML."""
    if isinstance(value, str | int | float):
        return str(value)
    if not _is_list(value):
        is_path = isinstance(value, bytes | os.PathLike)
        return "" if value is None else os.fsdecode(value) if is_path else str(value)
    if key.lower().rpartition(".")[2] != "candidates":
        raise Error(f"{key}: a list is not allowed here")
    return ", ".join(map(str, value))


def frozen(settings: ConfigLike) -> ConfigLike:
    """The same settings, whatever later happens to a dictionary or to the working folder."""
    if isinstance(settings, Mapping):
        return {key: list(one) if _is_list(one) else one for key, one in _flatten(settings)}
    return os.path.abspath(settings) if isinstance(settings, str | os.PathLike) else settings


def from_options(*option_sets: Mapping[str, Any]) -> tuple[ConfigLike, str]:
    """The configuration and preset for a modelling tool's options. Later ones add to earlier."""
    parts, preset = [], "default"
    for options in option_sets:
        known = ["config", "preset", *_SHORT_KEYS]
        for name in options.keys() - known:
            near = difflib.get_close_matches(name, known, 1)
            raise Error(
                f"unknown option {name!r}{f'; did you mean {near[0]!r}?' if near else ''} "
                f"(options: {', '.join(known)}). Any other key goes into config, "
                "as in config={'threads': 1}"
            )
        preset = options.get("preset", preset)
        short = {
            key: options[name] for name, key in _SHORT_KEYS.items() if options.get(name) is not None
        }
        parts += [part for part in (frozen(options.get("config")), short) if part not in (None, {})]
    return (Layers(tuple(parts)) if len(parts) > 1 else parts[0] if parts else None), preset


def with_short_keys(settings: ConfigLike, **options: float | None) -> ConfigLike:
    """For some of time_limit, max_iter and eps. None is not given."""
    return from_options({"config": settings, **options})[0]


def _add_settings(config: _core.Config, settings: ConfigLike, has_rule: bool) -> None:
    if isinstance(settings, Layers):
        for part in settings.parts:
            _add_settings(config, part, has_rule)
    elif isinstance(settings, str | os.PathLike):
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
            for library in [value] if isinstance(value, str | os.PathLike) else value or ():
                config.add_plugin(os.fsencode(library))
        else:
            config.set(key, _text(key, value))


def make_config(settings: ConfigLike, preset: str, has_rule: bool) -> _core.Config:
    config = _core.Config(preset)
    _add_settings(config, settings, has_rule)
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
        flat = dict(_flatten(settings)) if settings else {}
        if "plugins" not in flat:
            return _plain_settings(preset, tuple([(key, _text(key, flat[key])) for key in flat]))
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
