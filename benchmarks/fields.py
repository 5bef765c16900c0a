"""The large problems from finance, learning, control, mechanics and networks."""

from __future__ import annotations

import sys
import time

import reschur
from common import geometric_mean, table
from families import Family, build
from peers import measure

PEERS = ["HiGHS", "Clarabel", "PIQP"]
# Sizes with ten times the entries of the large ones.
TENFOLD = {"network": 80000, "svm": 130000, "kernel_svm": 9500}


def method_of(problem: reschur.Problem, threads: int) -> tuple[str, int]:
    """The strategies that the default uses, and the largest rank of a correction."""
    steps = reschur.Solver(problem, {"threads": threads}).solve().iterations
    used = ", ".join(dict.fromkeys(step["strategy"] for step in steps))
    return used, max(step["rank"] for step in steps)


def against_peers(
    families: dict[str, Family], threads: int, limit: float, seed: int, size: str
) -> str:
    """A peer is stopped once it is slower than the best so far."""
    rows, gains = [], []
    for name, family in families.items():
        problem = build(name, getattr(family, size), seed)
        own = measure("Reschur", problem, threads, limit)
        best, leader = limit, "none"
        for peer in PEERS:
            outcome = measure(peer, problem, threads, best)
            if outcome.verdict == "ok" and outcome.seconds < best:
                best, leader = outcome.seconds, peer
        bound = "> " if leader == "none" else ""
        gains.append(best / own.time_to_answer)
        method = method_of(problem, threads) if own.verdict == "ok" else ("", "")
        rows.append([name, own, *method, f"{bound}{best:.3g}", leader, f"{bound}{gains[-1]:.1f}"])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    header = ["Seconds (MB)", "Reschur", "It used", "Largest rank", "Best peer", "Which", "Gain"]
    return table(header, rows) + f"\nGeometric mean: at least {geometric_mean(gains):.1f}.\n"


def tenfold(threads: int, limit: float, seed: int) -> str:
    rows = []
    for name, size in TENFOLD.items():
        for problem in (build(name, seed=seed), build(name, size, seed)):
            entries = problem.Q.nnz + problem.A.nnz
            rows.append([name, entries, measure("Reschur", problem, threads, limit)])
    return table(["Family", "Entries", "Seconds (MB)"], rows)


def multigrid_seeds(threads: int, seed: int) -> str:
    """The project's own multigrid beside hypre's, on the primal matrix."""
    rows = []
    for name in ("obstacle3d", "contact"):
        problem = build(name, seed=seed)
        rows.append([name])
        for backend in ("aggregation", "multigrid"):
            parts = {"reduction": {"type": "primal"}, "factorization": {"type": backend}}
            config = {"threads": threads, "preconditioner": {"type": "composed", **parts}}
            start = time.perf_counter()
            result = reschur.Solver(problem, config).solve()
            seconds = time.perf_counter() - start
            cell = f"{result.totals['krylov_iterations']}, {seconds:.2f}"
            rows[-1].append(cell if result.status == "optimal" else result.status)
    return table(["Krylov, seconds", "`aggregation`", "hypre"], rows)
