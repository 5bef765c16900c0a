"""Judges any solver's answer from the problem alone."""

from __future__ import annotations

import numpy as np
import reschur

TOLERANCE = 1e-6


def _norm(*vectors: np.ndarray) -> float:
    return float(np.abs(np.concatenate(vectors)).max(initial=0.0))


def is_optimal(problem: reschur.Problem, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> bool:
    """If the relative residuals and gap of docs/method.md are small, for Qx + c = A'y + z."""
    low = np.concatenate([problem.lower, problem.row_lower])
    high = np.concatenate([problem.upper, problem.row_upper])
    values = np.concatenate([x, problem.A @ x])
    multipliers = np.concatenate([z, y])
    leaned_on = np.where(multipliers > 0, low, high)
    usable = np.isfinite(leaned_on)
    multipliers = np.where(usable, multipliers, 0.0)
    curvature, from_rows, z = (
        problem.Q @ x,
        problem.A.T @ multipliers[x.size :],
        multipliers[: x.size],
    )
    terms = np.array([x @ curvature, problem.c @ x, -multipliers[usable] @ leaned_on[usable]])
    errors = (
        _norm(values - np.clip(values, low, high)) / (1 + _norm(values)),
        _norm(curvature + problem.c - from_rows - z)
        / (1 + _norm(curvature, problem.c, from_rows, z)),
        abs(terms.sum()) / (1 + _norm(terms)),
    )
    return all(error <= TOLERANCE for error in errors)
