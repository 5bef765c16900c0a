"""The oldest versions of the modelling tools that work, as pyproject.toml declares them."""

from __future__ import annotations

import importlib
import re

OLDEST = {"cvxpy": (1, 9), "linopy": (0, 9), "qpsolvers": (4, 11)}


def require(package: str) -> None:
    """An older one would fail later, and not say why."""
    version = importlib.import_module(package).__version__
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST[package]:
        oldest = ".".join(map(str, OLDEST[package]))
        raise ImportError(f"reschur.{package} needs {package} {oldest} or later, not {version}")
