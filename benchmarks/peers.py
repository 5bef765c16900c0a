"""Reschur beside other open solvers."""

from __future__ import annotations

import ctypes
import multiprocessing
import os
import re
import sys
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
import reschur
from checks import is_optimal
from common import DENSE, OUTPUT, SPARSE, generated, geometric_mean, table
from matplotlib.figure import Figure
from solvers import RUNNERS, SOLVERS

# A solve of less than so many seconds counts with its best of several.
QUICK = 0.2
MOST_REPEATS = 20


@dataclass
class Outcome:
    """For a time-out, the seconds are the limit, and the memory is the peak until then."""

    verdict: str
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        time = {"ok": f"{self.seconds:.3g}", "time-out": f"> {self.seconds:.0f}"}
        return f"{time.get(self.verdict, self.verdict)} ({self.megabytes:.0f})"

    @property
    def time_to_answer(self) -> float:
        """At least."""
        return self.seconds if self.verdict in ("ok", "time-out") else np.inf


def memory(process: int | str | None, field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return int(found[1]) / 1000 if found else np.nan


def reset_peak() -> float:
    """Of this process. Returns the megabytes that it has now."""
    # Pages that have been freed would be reused, and hide what a solver takes.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    return memory("self", "VmRSS")


def measure(solver: str, problem: reschur.Problem, threads: int, limit: float) -> Outcome:
    """In a process of its own. The memory is what it takes beyond Python and the problem."""

    def work(pipe: Connection) -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints a banner in any case.
        pipe.send(reset_peak())
        answers = [RUNNERS[solver](problem, threads)]
        while sum(answer[0] for answer in answers) < QUICK and len(answers) < MOST_REPEATS:
            answers.append(RUNNERS[solver](problem, threads))
        pipe.send(min(answers, key=lambda answer: answer[0]))
        pipe.recv()  # It stays until its memory has been read.

    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=work, args=(theirs,))
    process.start()
    theirs.close()
    before = ours.recv()
    verdict, seconds = "time-out", limit
    try:
        # The spare time is for converting the data.
        if ours.poll(limit + 0.5):
            seconds, x, y, z = ours.recv()
            verdict = "ok" if is_optimal(problem, x, y, z) else "inaccurate"
    except EOFError:
        verdict = "failed"
    outcome = Outcome(verdict, seconds, memory(process.pid, "VmHWM") - before)
    process.kill()
    process.join()
    return outcome


def compare(
    models: list[Path], solvers: list[str], threads: int, limit: float
) -> dict[str, dict[str, Outcome]]:
    results = {}
    for model in models:
        problem, name = reschur.read(model), model.name.split(".")[0]
        results[name] = {solver: measure(solver, problem, threads, limit) for solver in solvers}
        print(name, *results[name].values(), sep=" | ", file=sys.stderr, flush=True)
    return results


def plot_profile(results: dict[str, dict[str, Outcome]], name: str) -> Path:
    """Dolan and More's profile: the share of problems solved within a factor of the best time."""
    solvers = list(next(iter(results.values())))
    times = np.array(
        [
            [o.seconds if o.verdict == "ok" else np.nan for o in row.values()]
            for row in results.values()
        ]
    )
    ratios = times / np.fmin.reduce(times, axis=1, keepdims=True)
    factors = np.geomspace(1, 2 * np.nanmax(ratios), 200)
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    for solver, column in zip(solvers, ratios.T, strict=True):
        axes.step(factors, (column[:, None] <= factors).mean(axis=0), where="post", label=solver)
    axes.set(xscale="log", xlabel="factor of the best time", ylabel="share solved", ylim=(0, 1.03))
    axes.legend()
    path = OUTPUT / f"{name}-profile.svg"
    figure.savefig(path, metadata={"Date": None})
    return path


def on_paper_problems(threads: int, limit: float) -> str:
    results = compare([generated(name) for name in SPARSE + DENSE], list(SOLVERS), threads, limit)
    rows, gains = [], []
    for name, row in results.items():
        best = min((row[peer] for peer in list(SOLVERS)[1:]), key=lambda o: o.time_to_answer)
        gains.append(min(best.time_to_answer, limit) / row["Reschur"].time_to_answer)
        rows.append([name, *row.values(), f"{'' if best.verdict == 'ok' else '> '}{gains[-1]:.1f}"])
    return (
        table(["Seconds (MB)", *SOLVERS, "Gain on the best peer"], rows)
        + f"\nGeometric mean of the gains: at least {geometric_mean(gains):.1f}."
        + f"\nProfile: {plot_profile(results, 'paper')}\n"
    )


def on_folder(folder: Path, peers: list[str], threads: int, limit: float) -> str:
    """A model that a solver does not solve counts with the time that it spent."""
    models = sorted(
        p for p in folder.iterdir() if {".qps", ".mps", ".lp"} & set(map(str.lower, p.suffixes))
    )
    solvers = ["Reschur", *peers]
    results = compare(models, solvers, threads, limit)
    rows = []
    for solver in solvers:
        outcomes = [row[solver] for row in results.values()]
        seconds = [outcome.seconds for outcome in outcomes]
        counts = [sum(o.verdict == verdict for o in outcomes) for verdict in ("ok", "time-out")]
        rows.append(
            [solver, *counts, f"{1000 * geometric_mean(seconds, 0.01):.1f}", f"{sum(seconds):.1f}"]
        )
    header = [
        "Solver",
        f"Solved, of {len(models)}",
        "Time-outs",
        "Geometric mean, ms (shift 10)",
        "Total, s",
    ]
    # A model on which every peer gives up has no gain.
    gains = {
        name: best / min(row["Reschur"].time_to_answer, limit)
        for name, row in results.items()
        if (best := min(row[peer].time_to_answer for peer in peers)) < np.inf
    }
    each = table(
        ["Seconds (MB)", *solvers, "Gain on the best peer"],
        ([name, *row.values(), f"{gains.get(name, np.nan):.2f}"] for name, row in results.items()),
    )
    losses = ", ".join(name for name, gain in gains.items() if gain < 1) or "none"
    return (
        f"{each}\n{table(header, rows)}\n"
        f"Geometric mean of the gains: {geometric_mean(list(gains.values()) or [np.nan]):.2f}.\n"
        f"Behind on: {losses}.\nProfile: {plot_profile(results, folder.name)}\n"
    )
