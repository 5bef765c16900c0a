"""Re-solves: their time beside that of a new solver, and beside PIQP's."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from time import perf_counter

import numpy as np
import reschur
import scipy.sparse as sp
from checks import is_optimal
from common import generated, table
from solvers import piqp_for

RESOLVES = 20
Change = Callable[[np.random.Generator], dict[str, object]]


def jitter(values: np.ndarray, random: np.random.Generator) -> np.ndarray:
    changed: np.ndarray = values * (1 + 0.01 * random.standard_normal(values.size))
    return changed


def change_all(problem: reschur.Problem) -> Change:
    def change(random: np.random.Generator) -> dict[str, object]:
        factors = jitter(np.ones(problem.row_lower.size), random)
        return {
            "c": jitter(problem.c, random),
            "row_lower": factors * problem.row_lower,
            "row_upper": factors * problem.row_upper,
        }

    return change


def portfolio(assets: int = 1000, factors: int = 20) -> tuple[reschur.Problem, Change]:
    """A long-only portfolio under a factor model, with limits on ten sectors."""
    random = np.random.default_rng(1)
    loadings = sp.random(factors, assets, 0.5, random_state=random, data_rvs=random.standard_normal)
    sectors = sp.kron(sp.eye(10), np.ones((1, assets // 10)))
    rows = sp.bmat([[loadings, -sp.eye(factors)], [np.ones((1, assets)), None], [sectors, None]])
    problem = reschur.Problem(
        sp.diags(np.r_[2 * random.random(assets) * np.sqrt(factors), np.full(factors, 2.0)]),
        np.r_[-random.standard_normal(assets), np.zeros(factors)],
        rows,
        np.r_[np.zeros(factors), 1, np.full(10, -np.inf)],
        np.r_[np.zeros(factors), 1, np.full(10, 0.12)],
        np.r_[np.zeros(assets), np.full(factors, -np.inf)],
    )
    return problem, change_all(problem)


def control(states: int = 20, inputs: int = 8, steps: int = 40) -> tuple[reschur.Problem, Change]:
    """Steers a linear system from a given state towards a set point, with bounded inputs."""
    random = np.random.default_rng(2)
    dynamics = np.eye(states) + 0.1 * random.standard_normal((states, states))
    dynamics *= 0.98 / np.abs(np.linalg.eigvals(dynamics)).max()
    drive = random.standard_normal((states, inputs))
    transitions = sp.eye(states * steps) - sp.kron(sp.eye(steps, k=-1), dynamics)
    initial = np.r_[dynamics @ (3 * random.standard_normal(states)), np.zeros(states * (steps - 1))]
    limits = np.r_[np.full(states * steps, 20.0), np.full(inputs * steps, 0.2)]
    problem = reschur.Problem(
        sp.diags(np.r_[np.ones(states * steps), np.full(inputs * steps, 0.1)]),
        np.r_[-np.tile(random.standard_normal(states), steps), np.zeros(inputs * steps)],
        sp.hstack([transitions, -sp.kron(sp.eye(steps), drive)]),
        initial,
        initial,
        -limits,
        limits,
    )
    return problem, change_all(problem)


def cvxqp3(independent: bool) -> tuple[reschur.Problem, Change]:
    """CVXQP3 with 1000 variables. Its c is zero, so it gets 1 % of the gradient at the optimum.

    Its equalities are nearly dependent, and stay feasible only if their right sides change by a
    common factor. For independent changes they become inequalities.
    """
    problem = reschur.read(generated("CVXQP3-M" if independent else "CVXQP3", 1000))
    gradient = problem.Q @ reschur.Solver(problem).solve().x

    def change(random: np.random.Generator) -> dict[str, object]:
        factors = jitter(np.ones(problem.row_lower.size if independent else 1), random)
        return {
            "c": jitter(gradient, random) - gradient,
            "row_lower": factors * problem.row_lower,
            "row_upper": factors * problem.row_upper,
        }

    return problem, change


def report() -> str:
    rows = []
    cases = {
        "Portfolio": portfolio(),
        "Control": control(),
        "CVXQP3_M, one factor for all rows": cvxqp3(False),
        "CVXQP3_M with inequalities, a factor for each": cvxqp3(True),
    }
    for name, (problem, change) in cases.items():
        warm = reschur.Solver(problem)
        warm.solve()
        random = np.random.default_rng(0)
        totals = np.zeros(5)
        for _ in range(RESOLVES):
            changes = change(random)
            changed = problem.replace(**changes)
            start = perf_counter()
            reschur.Solver(changed).solve()
            middle = perf_counter()
            warm.update(**changes)
            result = warm.solve()
            totals[:2] += 1e3 * (middle - start), 1e3 * (perf_counter() - middle)
            if result.status != "optimal" or not is_optimal(changed, result.x, result.y, result.z):
                raise RuntimeError(f"a re-solve of {name} is not optimal")
            counts = result.totals["ip_iterations"], result.totals["factorizations"]
            totals[2:] += result.newton_steps, *counts
        cold, again, *counted = (f"{total / RESOLVES:.1f}" for total in totals)
        rows.append([name, cold, again, f"{totals[0] / totals[1]:.1f}", *counted])
    heads = ["New solver, ms", "Re-solve, ms", "Gain", "Newton steps", "IP iterations", "Factors"]
    return table(["Problem", *heads], rows)


def against_piqp(model: Path) -> str:
    """The time of an update of c and a solve. The two solvers take turns, in runs of re-solves."""
    problem = reschur.read(model)
    random = np.random.default_rng(0)
    rows = []
    for change in (0.001, 0.01, 0.1):
        ours = reschur.Solver(problem)
        peer, data = piqp_for(problem)
        peer.setup(*data)
        seconds: list[list[float]] = [[], []]
        for _ in range(RESOLVES):
            costs = problem.c * (1 + change * random.standard_normal((RESOLVES, problem.c.size)))
            for solver, times in zip((ours, peer), seconds, strict=True):
                for c in costs:
                    start = perf_counter()
                    solver.update(c=c)
                    solver.solve()
                    times.append(perf_counter() - start)
            last = ours.solve()
            if not is_optimal(ours.problem, last.x, last.y, last.z):
                raise RuntimeError("a re-solve is not optimal")
        own, other = 1e6 * np.median(seconds, axis=1)
        rows.append([f"{change:.1%}", f"{own:.0f}", f"{other:.0f}", f"{other / own:.2f}"])
    return table(["Change of c", "Reschur, median µs", "PIQP", "Gain"], rows)
