"""How fast an uncompressed model is read, beside HiGHS, and at ten times its size."""

from __future__ import annotations

import re
import subprocess
import timeit
from functools import partial
from pathlib import Path

import highspy
import reschur
from common import OUTPUT, PROGRAM, table


def repeated(text: str, copies: int, problem: reschur.Problem) -> str:
    """Independent copies of a model that `reschur convert` wrote, which share the objective."""
    names = {*problem.column_names, *problem.row_names}
    parts = []
    for section in re.split(r"(?m)^(?=\S)", text):
        header, *lines = section.splitlines() or [""]
        records = [line.split() for line in lines]
        parts.append(header)
        for copy in range(copies):
            parts += [
                " " + " ".join(f"{word}_{copy}" if word in names else word for word in words)
                for words in records
                if copy == 0 or names.intersection(words)
            ]
    return "\n".join(parts) + "\n"


def read_with_highs(path: Path) -> None:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    if solver.readModel(str(path)) == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS cannot read {path}")


def report(model: Path) -> str:
    once, tenfold = OUTPUT / "once.mps", OUTPUT / "tenfold.mps"
    subprocess.run([str(PROGRAM), "convert", str(model), str(once)], check=True)
    tenfold.write_text(repeated(once.read_text(), 10, reschur.read(once)))
    rows = []
    for label, path in ((model.name.split(".")[0], once), ("ten copies", tenfold)):
        times = [
            min(timeit.repeat(partial(read, path), number=1, repeat=2))
            for read in (reschur.read, read_with_highs)
        ]
        rows.append([label, f"{path.stat().st_size / 1e6:.0f}", *(f"{time:.2f}" for time in times)])
    tenfold.unlink()
    return table(["Model", "MB", "Reschur, s", "HiGHS, s"], rows)
