"""Paths, test problems and tables for the benchmarks."""

from __future__ import annotations

import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

BUILD = Path(__file__).resolve().parent.parent / "build"
PROGRAM = BUILD / "bin" / "reschur"
OUTPUT = BUILD / "benchmark"

SPARSE = ["CVXQP1", "CVXQP3", "STCQP2", "CVXQP1-M", "CVXQP3-M", "MOSARQP1", "QPBAND"]
DENSE = ["CVXQP1-D", "CVXQP3-D", "CVXQP3-D2", "STCQP2-D", "CVXQP1-M-D", "CVXQP3-M-D"]
DENSE += ["CVXQP3-M-D2", "MOSARQP1-D", "QPBAND-D"]


def output(*words: object) -> str:
    """What a command prints."""
    command = list(map(str, words))
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def generated(name: str, n: int | None = None) -> Path:
    """One of the paper's problems, at its size there or with n variables."""
    path = OUTPUT / "models" / (f"{name}.qps" if n is None else f"{name}.{n}.qps")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        size = [] if n is None else ["--n", str(n)]
        subprocess.run([str(PROGRAM), "generate", name, "-o", str(path), *size], check=True)
    return path


def geometric_mean(values: Iterable[float], shift: float = 0.0) -> float:
    return float(np.exp(np.mean(np.log(np.array(list(values)) + shift))) - shift)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown, with all columns but the first aligned to the right."""
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)
