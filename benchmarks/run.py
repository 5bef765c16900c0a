"""Runs the benchmarks, and prints their tables in Markdown. Keep the machine otherwise idle."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from pathlib import Path

import batches
import builds
import conflicts
import fields
import peers
import ranks
import reading
import runs
import strategies
import warm_start
from common import BUILD, OUTPUT, generated, output
from families import FAMILIES, HELD_OUT, Family
from solvers import RUNNERS


def main() -> None:
    def race(families: dict[str, Family]) -> str:
        return fields.against_peers(families, args.threads, args.limit, args.seed, args.size)

    parts: dict[str, Callable[[], str]] = {
        "fields": lambda: race(FAMILIES),
        "unseen": lambda: race(HELD_OUT),
        "tenfold": lambda: fields.tenfold(args.threads, args.limit, args.seed),
        "products": lambda: output(BUILD / "bin" / "products_benchmark", args.threads),
        "reuse": lambda: strategies.reuse(args.threads),
        "peers": lambda: peers.on_paper_problems(args.threads, args.limit),
        "folder": lambda: peers.on_folder(
            args.data, args.peer or ["PIQP"], args.threads, args.folder_limit
        ),
        "kernels": lambda: builds.kernels(args.threads),
        "compilers": lambda: builds.compilers(args.threads),
        "wheel": lambda: builds.wheel(args.threads),
        "orderings": lambda: output(BUILD / "bin" / "orderings_benchmark"),
        "paper": lambda: strategies.paper_tables(args.threads, args.quarter),
        "growth": lambda: strategies.growth(args.threads),
        "ranks": ranks.on_meshes,
        "multigrid": ranks.multigrid,
        "control": lambda: output(BUILD / "bin" / "control_benchmark", "24", "48"),
        "partition": lambda: ranks.on_files(args.data),
        "reading": lambda: reading.report(args.model or generated("MOSARQP1", 90000)),
        "conflicts": lambda: conflicts.report(args.infeasible),
        "runs": lambda: runs.report(args.threads, args.seed, args.size),
        "batches": lambda: batches.against_peers(args.threads, args.seed),
        "longer": lambda: batches.tenfold(args.threads, args.seed),
        "adjoints": lambda: batches.adjoints(args.threads, args.seed, args.size),
        "warm": warm_start.report,
        "resolve": lambda: warm_start.against_piqp(args.model or generated("CVXQP1", 20)),
        "seeds": lambda: fields.multigrid_seeds(args.threads, args.seed),
    }
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}; all by default"
    )
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument(
        "--limit",
        type=float,
        default=60,
        help="fields, unseen, tenfold, peers: seconds for each run",
    )
    parser.add_argument("--seed", type=int, default=1, help="for the problems that are random")
    parser.add_argument(
        "--size", choices=["large", "small"], default="large", help="fields, unseen, runs, adjoints"
    )
    parser.add_argument("--data", type=Path, help="folder, partition: where the models are")
    parser.add_argument("--infeasible", type=Path, help="conflicts: a folder of infeasible models")
    parser.add_argument(
        "--peer", action="append", choices=list(RUNNERS)[1:], help="folder: PIQP by default"
    )
    parser.add_argument(
        "--folder-limit", type=float, default=300, help="folder: seconds for each run"
    )
    parser.add_argument("--quarter", action="store_true", help="paper: at a quarter of its sizes")
    parser.add_argument("--model", type=Path, help="reading, resolve: instead of a generated one")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    if "folder" in args.parts and not args.data:
        parser.error("the part folder needs --data")

    OUTPUT.mkdir(parents=True, exist_ok=True)
    for name in args.parts or [part for part in parts if part != "folder" or args.data]:
        text = parts[name]()
        (OUTPUT / f"{name}.md").write_text(text)
        print(f"## {name}\n\n{text}", flush=True)


if __name__ == "__main__":
    main()
