"""Seeded convex QPs from the fields where QPs are solved.

Each is feasible and bounded by construction, and its docstring says why.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import reschur
from numpy.random import Generator

from . import control, finance, held_out, learning, networks
from .model import Model


class Family(NamedTuple):
    make: Callable[[int, Generator], Model]
    large: int
    small: int


FAMILIES = {
    "portfolio": Family(finance.portfolio, 25000, 4000),  # assets
    "lasso": Family(learning.lasso, 5000, 350),  # samples
    "svm": Family(learning.svm, 13000, 1000),  # samples
    "mpc": Family(control.mpc, 100, 30),  # states
    "dense_portfolio": Family(finance.dense_portfolio, 2500, 400),  # assets
    "kernel_svm": Family(learning.kernel_svm, 3000, 400),  # samples
    "poisson3d": Family(control.poisson3d, 30, 9),  # nodes a side
    "poisson3d_state": Family(control.poisson3d_state, 23, 6),  # nodes a side
    "obstacle3d": Family(control.obstacle3d, 42, 13),  # nodes a side
    "contact": Family(control.contact, 25, 7),  # elements a side
    "tv_denoise": Family(learning.tv_denoise, 400, 64),  # pixels a side
    "transport": Family(learning.transport, 800, 130),  # points in each cloud
    "network": Family(networks.network, 8000, 600),  # nodes
    "multicommodity": Family(networks.multicommodity, 10000, 150),  # nodes
    "dispatch": Family(networks.dispatch, 3000, 120),  # buses
}
HELD_OUT = {
    "radiotherapy": Family(held_out.radiotherapy, 36, 10),  # voxels a side
    "convex_fit": Family(held_out.convex_fit, 5000, 300),  # samples
    "charging": Family(held_out.charging, 10000, 200),  # cars
    "heating": Family(held_out.heating, 28, 9),  # nodes a side, and steps
}


def build(name: str, size: int | None = None, seed: int = 1) -> reschur.Problem:
    """At the family's large size, unless another is given."""
    family = (FAMILIES | HELD_OUT)[name]
    return family.make(size or family.large, np.random.default_rng(seed)).problem()
