"""Runs of related problems: a re-solve beside a new solver, and beside the peers' re-solves."""

from __future__ import annotations

import itertools
import multiprocessing
import os
import sys
from multiprocessing.connection import Connection
from time import perf_counter
from typing import NamedTuple

import numpy as np
import reschur
from checks import is_optimal
from common import geometric_mean, table
from families.runs import RUNS, changes, record
from resolvers import PEERS, with_reschur

STEPS = {"large": 6, "small": 12}
# In seconds: for a peer's step, for Reschur's, and what the first solve may take beyond the run.
PEER_LIMIT = 2.0
OWN_LIMIT = 60.0
SET_UP = 10.0


class Outcome(NamedTuple):
    """Means over the steps. The time is infinite if the solver was stopped, or is wrong."""

    seconds: float = np.inf
    newton_steps: float = 0
    factors: float = 0


def _follow(solver: str, run: list[reschur.Problem], threads: int, pipe: Connection) -> None:
    log: list[reschur.Result] = []
    if solver in PEERS:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        follow = PEERS[solver](run[0])
    else:
        follow = with_reschur(run[0], threads, solver == "again", log)
    calls = [follow(new, changes(old, new)) for old, new in itertools.pairwise(run)]
    follow(run[0], {})()
    pipe.send("first")
    start = perf_counter()
    points = [call() for call in calls]
    seconds = (perf_counter() - start) / len(calls)
    pipe.send("last")
    counts = [(one.newton_steps, one.totals["factorizations"]) for one in log[1:]] or [(0, 0)]
    is_right = all(is_optimal(one, *point) for one, point in zip(run[1:], points, strict=True))
    pipe.send(Outcome(seconds if is_right else np.inf, *np.mean(counts, axis=0)))


def measure(solver: str, run: list[reschur.Problem], threads: int, limit: float) -> Outcome:
    """In a new process, so that the first re-solve pays for its memory."""
    context, whole = multiprocessing.get_context("spawn"), limit * (len(run) - 1)
    ours, theirs = context.Pipe()
    process = context.Process(target=_follow, args=(solver, run, threads, theirs))
    process.start()
    theirs.close()
    try:
        for patience in (whole + SET_UP, whole):
            if not ours.poll(patience):
                return Outcome()
            ours.recv()
        outcome: Outcome = ours.recv()
        return outcome
    except EOFError:
        return Outcome()
    finally:
        process.kill()
        process.join()


def report(threads: int, seed: int, size: str) -> str:
    """A peer is stopped once it is slower than the best so far."""
    rows, gains = [], []
    for name, kind in RUNS.items():
        run = record(name, getattr(kind, size), STEPS[size], seed)
        own = measure("again", run, threads, OWN_LIMIT)
        cold = measure("cold", run[:4], threads, OWN_LIMIT).seconds
        best, leader = PEER_LIMIT, "none"
        for peer in PEERS:
            best, leader = min((best, leader), (measure(peer, run, 1, best).seconds, peer))
        gains.append((cold / own.seconds, best / own.seconds))
        bound = "> " if leader == "none" else ""
        times = f"{1e3 * own.seconds:.3g}", f"{own.newton_steps:.1f}", f"{own.factors:.1f}"
        rows.append([name, *times, f"{gains[-1][0]:.1f}", f"{bound}{gains[-1][1]:.1f}", leader])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    on_cold, on_peer = (geometric_mean(column) for column in zip(*gains, strict=True))
    header = ["Run", "Re-solve, ms", "Newton steps", "Factors", "Gain on a new solver"]
    return (
        table([*header, "On the best peer", "Which"], rows)
        + f"\nGeometric means: {on_cold:.1f}, and at least {on_peer:.1f}.\n"
    )
