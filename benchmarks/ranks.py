"""Solves on several MPI ranks, with one thread on each."""

from __future__ import annotations

import json
import os
import re
import statistics
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import reschur
import strategies
from checks import is_optimal
from common import BUILD, OUTPUT, PROGRAM, generated, table

# Variables, at the whole size and at an eighth of it.
MESHES = {"OBSTACLE3D": (100**3, 50**3), "POISSON3D": (2 * 80**3, 2 * 40**3)}
MULTIGRID = ("--set", "preconditioner.type=multigrid", "--set", "ipm.polish=never")
REPEATS = 5


@dataclass
class MeshRun:
    objective: float
    steps: int
    iterations: int
    seconds: float
    strategies: str
    megabytes: float
    # The most of any rank: reductions, other collective calls, messages and their bytes.
    traffic: np.ndarray


@cache
def _problem(name: str, n: int) -> reschur.Problem:
    return reschur.read(generated(name, n))


def _solve(name: str, n: int, ranks: int, *options: str, checked: bool = False) -> MeshRun:
    """Each rank builds its own part. To be checked, the answer is gathered, which takes memory."""
    memory, traffic, answer = (OUTPUT / file for file in ("memory", "traffic", "result.json"))
    memory.write_text("")
    traffic.write_text("0 0 0 0\n")
    launcher = ["mpirun", "-np", str(ranks)] if ranks > 1 else []
    meter = ["/usr/bin/time", "--format=%M", "--append", f"--output={memory}"]
    counter = ["env", f"LD_PRELOAD={BUILD / 'lib' / 'libmpi_traffic.so'}"]
    words = ["solve", "--generate", name, "--n", str(n), "--threads", "1", *options]
    log = subprocess.run(
        [*launcher, *meter, *counter, str(PROGRAM), *words, *(["--json", str(answer)] * checked)],
        check=True,
        capture_output=True,
        text=True,
        env={**os.environ, "RESCHUR_TRAFFIC": str(traffic)},
    ).stdout
    if checked:
        result = json.loads(answer.read_text())
        if not is_optimal(_problem(name, n), *(np.array(result[key]) for key in "xyz")):
            raise RuntimeError(f"the answer to {name} on {ranks} ranks is not optimal")
    ((objective, steps, iterations, seconds),) = re.findall(
        r"^optimal: objective (\S+)\n(\d+) iterations, (\d+) Krylov.* (\S+) seconds", log, re.M
    )
    run = MeshRun(
        float(objective),
        int(steps),
        int(iterations),
        float(seconds),
        ", ".join(re.findall(r"auto chose (\w+)", log)),
        max(map(int, memory.read_text().split())) / 1000,
        np.loadtxt(traffic, ndmin=2).max(axis=0),
    )
    print(name, n, ranks, *options, run, file=sys.stderr, flush=True)
    return run


def on_meshes() -> str:
    """By default settings. Beyond the machine's cores, only the counts mean anything."""
    rows, counts = [], []
    for name, (n, _) in MESHES.items():
        runs = {ranks: _solve(name, n, ranks, checked=ranks > 2) for ranks in (1, 2, 4, 8)}
        for ranks, run in runs.items():
            if not np.isclose(run.objective, runs[8].objective, rtol=1e-7):
                raise RuntimeError(f"the objective of {name} differs on {ranks} ranks")
            gain, share = runs[1].seconds / run.seconds, run.megabytes / runs[1].megabytes
            costs = [f"{run.seconds:.1f}", f"{gain:.2f}", f"{run.megabytes:.0f}", f"{share:.0%}"]
            work = [f"{run.steps}, {run.iterations}", run.strategies]
            rows.append([name, ranks, *work, *(costs if ranks <= 2 else [""] * 4)])
            if ranks > 1:
                each = run.traffic / run.iterations / [1, 1, 1, 1000]
                counts.append([name, ranks, *(f"{count:.1f}" for count in each)])
    header = ["Problem", "Ranks", "IP, Krylov", "It used", "Seconds", "Gain", "Peak MB", "Share"]
    sent = ["For each Krylov iteration", "Ranks", "Reductions", "Other collectives", "Messages"]
    return f"{table(header, rows)}\n{table([*sent, 'kB'], counts)}"


def multigrid() -> str:
    """How `multigrid` grows with the mesh, on one rank."""
    rows = []
    for name, sizes in MESHES.items():
        for n in reversed(sizes):
            run = _solve(name, n, 1, *MULTIGRID)
            each = run.iterations / (run.steps + 1)
            rows.append(
                [name, n, run.steps, f"{each:.1f}", f"{run.seconds:.1f}", round(run.megabytes)]
            )
    header = ["Problem", "Variables", "IP", "Krylov for each", "Seconds", "Peak MB"]
    return table(header, rows)


def on_files(folder: Path | None) -> str:
    """Models that the first rank reads. Each time is the median of several, in turns."""
    models = sorted(folder.glob("*.?ps*")) if folder else [generated("CVXQP3-M-D")]
    rows = []
    for model in models:
        runs = [
            [strategies.run.__wrapped__(model, 1, (), ranks) for ranks in (1, 2)]
            for _ in range(REPEATS)
        ]
        one, two = (statistics.median(pair[k].seconds for pair in runs) for k in range(2))
        counts = (", ".join(map(str, run.counts[:2])) for run in runs[0])
        rows.append([model.stem, *counts, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"])
    return table(
        ["Problem", "IP, Krylov on one", "On two", "Seconds on one", "On two", "Gain"], rows
    )
