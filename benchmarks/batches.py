"""Batches and their gradients, beside Moreau and DAQP; and what an adjoint adds to a solve."""

from __future__ import annotations

import sys
import timeit
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import daqp
import moreau
import numpy as np
import reschur
import scipy.sparse as sp
from common import geometric_mean, table
from families import FAMILIES, build
from families.batches import BATCHES, Batch
from peers import memory, reset_peak
from resolvers import HUGE

# Moreau's own tolerance leaves x this far from the optimum.
AGREEMENT = 5e-3


def _seconds(call: Callable[[], object]) -> float:
    return min(timeit.repeat(call, number=1, repeat=5))


def _solve(batch: Batch, threads: int) -> reschur.BatchResult:
    return reschur.solve_batch(batch.q, batch.c, G=batch.g, h=batch.h, config={"threads": threads})


def _both_ways(batch: Batch, threads: int) -> Any:
    result = _solve(batch, threads)
    gradient = result.adjoint(x=batch.c)
    return result.x, gradient.c, gradient.h


def _with_moreau(batch: Batch) -> Any:
    count, rows = batch.h.shape
    matrices = (batch.q, batch.g)
    q, g = (sp.csr_array(one if one.ndim == 2 else one[0]) for one in matrices)
    solver = moreau.CompiledSolver(
        *(batch.c.shape[1], rows, q.indptr, q.indices, g.indptr, g.indices),
        moreau.Cones(num_nonneg_cones=rows),
        moreau.Settings(device="cpu", batch_size=count, enable_grad=True),
    )
    is_shared = batch.q.ndim == 2
    solver.setup(*((q.data, g.data) if is_shared else (one.reshape(count, -1) for one in matrices)))
    x = np.array(solver.solve(batch.c, batch.h).x)
    solver.backward(batch.c)
    return x


def _with_daqp(batch: Batch) -> Any:
    """Its one call for each problem, without a gradient."""
    count, rows = batch.h.shape
    qs, gs = ([one] * count if one.ndim == 2 else one for one in (batch.q, batch.g))
    lower, kinds = np.full(rows, -HUGE), np.zeros(rows, dtype=np.intc)
    each = zip(qs, batch.c, gs, batch.h, strict=True)
    return [daqp.solve(q, c, g, h, lower, kinds)[0] for q, c, g, h in each]


def _gain(peer: Callable[[Batch], Any], batch: Batch, x: Any, seconds: float) -> float:
    if not abs(peer(batch) - x).max() < AGREEMENT:
        raise RuntimeError(f"the answers of {peer.__name__} are not Reschur's")
    return _seconds(partial(peer, batch)) / seconds


def against_peers(threads: int, seed: int) -> str:
    rows, gains = [], []
    for name, (count, make) in BATCHES.items():
        batch = make(count, np.random.default_rng(seed))
        x = _solve(batch, threads).x
        solves, both = (_seconds(partial(way, batch, threads)) for way in (_solve, _both_ways))
        on_daqp = "" if sp.issparse(batch.q) else f"{_gain(_with_daqp, batch, x, solves):.2f}"
        gains.append(_gain(_with_moreau, batch, x, both))
        times = f"{1e3 * solves / count:.3g}", on_daqp, f"{1e3 * both / count:.3g}"
        rows.append([name, count, x.shape[1], batch.h.shape[1], *times, f"{gains[-1]:.1f}"])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    header = ["Batch", "Problems", "Variables", "Rows", "Solve, ms each", "Gain on DAQP"]
    return (
        table([*header, "With the gradient", "Gain on Moreau"], rows)
        + f"\nGeometric mean of the gains on Moreau: {geometric_mean(gains):.1f}.\n"
    )


def tenfold(threads: int, seed: int) -> str:
    """Of solves and gradients. The memory is what they add to the process."""

    def cost(batch: Batch) -> Any:
        seconds = _seconds(partial(_both_ways, batch, threads))
        before = reset_peak()
        _both_ways(batch, threads)
        return np.array([seconds, memory("self", "VmHWM") - before])

    rows = []
    for name, (count, make) in BATCHES.items():
        one, ten = (cost(make(k * count, np.random.default_rng(seed))) for k in (1, 10))
        rows.append([name, f"{one[0]:.3g} ({one[1]:.0f})", *(f"{k:.1f}" for k in ten / one)])
    return table(["Batch", "Seconds (MB)", "Ten times as many: time grows by", "Memory by"], rows)


def _first_adjoint(problem: reschur.Problem, config: dict[str, Any], loss: Any) -> list[Any]:
    """The solve's seconds; the adjoint's share of them, without and with Q and A; and its flags."""
    began = perf_counter()
    solver = reschur.Solver(problem, config)
    solver.solve()
    solved = perf_counter()
    gradient = solver.adjoint(loss)
    in_vectors = perf_counter()
    _ = gradient.Q, gradient.A
    shares = (np.array([in_vectors, perf_counter()]) - solved) / (solved - began)
    return [solved - began, *shares, ", ".join(gradient.reasons)]


def adjoints(threads: int, seed: int, size: str) -> str:
    rows, shares = [], []
    for name, family in FAMILIES.items():
        problem = build(name, getattr(family, size), seed)
        loss = np.random.default_rng(seed).standard_normal(problem.c.size)
        usual, exact = (
            _first_adjoint(problem, {"threads": threads, "ipm.polish": polish}, loss)
            for polish in ("auto", "always")
        )
        shares.append([*usual[1:3], exact[1]])
        cells = [*usual, *exact[:2], exact[3]]
        rows.append([name, *(cell if isinstance(cell, str) else f"{cell:.2f}" for cell in cells)])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    means = ", ".join(f"{geometric_mean(column):.2f}" for column in zip(*shares, strict=True))
    header = ["Family", "Solve, s", "Adjoint's share", "With Q and A", "Reasons"]
    header += ["Polished solve, s", "Adjoint's share", "Reasons"]
    return table(header, rows) + f"\nGeometric means of the shares: {means}.\n"
