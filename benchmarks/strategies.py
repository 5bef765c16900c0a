"""Reschur's strategies beside one another, through the command line."""

from __future__ import annotations

import json
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import reschur
from checks import is_optimal
from common import DENSE, OUTPUT, PROGRAM, SPARSE, generated, geometric_mean, table

EXACT = ("--set", "preconditioner.type=exact")
# The paper keeps dense columns in S.
PAPER = ("--preset", "paper", "--set", "preconditioner.dense_columns=0")
COLUMNS = {
    "exact": (*PAPER, *EXACT),
    **{f"q = {q}": (*PAPER, "--set", f"preconditioner.update_rule.rank={q}") for q in (0, 50, 100)},
    "auto": (),
}
QUARTER_SIZES = {"CVXQP": 5000, "STCQP": 4097, "MOSAR": 5476, "QPBAN": 12500}


@dataclass
class Run:
    result: dict[str, Any]
    megabytes: list[float]

    @property
    def seconds(self) -> float:
        return float(self.result["seconds"]["total"])

    @property
    def counts(self) -> list[int]:
        return [
            self.result["totals"][key]
            for key in ("ip_iterations", "krylov_iterations", "factorizations")
        ]

    def __str__(self) -> str:
        return f"{self.counts[0]}, {self.counts[1]}, {self.seconds:.2f}"


@cache
def run(model: Path, threads: int, options: tuple[str, ...] = (), ranks: int = 1) -> Run:
    """Solves the model and checks the answer. The memory is each rank's peak."""
    output, memory = OUTPUT / "result.json", OUTPUT / "memory.txt"
    memory.unlink(missing_ok=True)
    launcher = ["mpirun", "-np", str(ranks)] if ranks > 1 else []
    meter = ["/usr/bin/time", "--format=%M", "--append", f"--output={memory}"]
    words = ["solve", str(model), "--quiet", "--json", str(output), "--threads", str(threads)]
    subprocess.run([*launcher, *meter, str(PROGRAM), *words, *options], check=True)
    result = json.loads(output.read_text())
    if not is_optimal(reschur.read(model), *(np.array(result.pop(key)) for key in "xyz")):
        raise RuntimeError(f"the answer to {model.name} is not optimal")
    done = Run(
        result, sorted((int(peak) / 1000 for peak in memory.read_text().split()), reverse=True)
    )
    print(model.name, *options, done, file=sys.stderr, flush=True)
    return done


def reuse(threads: int) -> str:
    """The default against a new CHOLMOD factor at every iteration."""
    rows, gains = [], []
    for name in DENSE:
        exact, default = run(generated(name), threads, EXACT), run(generated(name), threads)
        used = ", ".join(dict.fromkeys(step["strategy"] for step in default.result["iterations"]))
        gains.append(exact.seconds / default.seconds)
        rows.append([name, exact, default, default.counts[2], used, f"{gains[-1]:.2f}"])
    header = ["IP, Krylov, seconds", "`exact`", "Default", "Its factorisations", "It used", "Gain"]
    return table(header, rows) + f"\nGeometric mean of the gains: {geometric_mean(gains):.2f}.\n"


def _by_iteration(runs: dict[str, Run]) -> str:
    """Krylov iterations, and the seconds for the preconditioner and the solves. Seeds are bold."""

    def cell(steps: list[dict[str, Any]], k: int) -> str:
        if k >= len(steps):
            return ""
        seconds = steps[k]["seconds"]
        times = "{preconditioner:.3f}, {krylov:.3f}".format(**seconds)
        text = f"{steps[k]['krylov_iterations']}, {times}"
        return f"**{text}**" if steps[k]["action"] == "factor" else text

    histories = [one.result["iterations"] for one in runs.values()]
    rows = ([k, *(cell(steps, k) for steps in histories)] for k in range(max(map(len, histories))))
    return table(["Krylov, preconditioner s, solves s", *runs], rows)


def paper_tables(threads: int, quarter: bool) -> str:
    def runs(name: str) -> dict[str, Run]:
        model = generated(name, QUARTER_SIZES[name[:5]] if quarter else None)
        return {column: run(model, threads, options) for column, options in COLUMNS.items()}

    text = ""
    for title, names in (("Table 1", SPARSE), ("Table 2", DENSE)):
        rows = [[name, *runs(name).values()] for name in names]
        text += f"{title}\n\n{table(['IP, Krylov, seconds', *COLUMNS], rows)}\n"
    for name in ("CVXQP3", "CVXQP3-D", "MOSARQP1", "MOSARQP1-D"):
        text += f"{name}\n\n{_by_iteration(runs(name))}\n"
    return text


def _megabytes(problem: reschur.Problem) -> float:
    """Of the matrices, with 32-bit indices, and of the costs and bounds. Names are left out."""
    rows, columns = problem.A.shape
    return float(12 * (problem.Q.nnz + problem.A.nnz) + 32 * columns + 16 * rows) / 1e6


def growth(threads: int) -> str:
    rows = []
    for name in ("CVXQP3", "CVXQP3-M-D"):
        for n in (20000, 200000):
            model = generated(name, n)
            one = run(model, threads)
            factor = max(step["factor_bytes"] for step in one.result["iterations"]) / 1e6
            sizes = (one.megabytes[0], factor, _megabytes(reschur.read(model)))
            rows.append([name, n, *one.counts, f"{one.seconds:.1f}", *(f"{s:.0f}" for s in sizes)])
    header = ["Problem", "n", "IP", "Krylov", "Factorisations", "Seconds"]
    return table([*header, "Peak MB", "Factor MB", "Data MB"], rows)
