"""The same source in other builds: Clang's, and the wheel."""

from __future__ import annotations

import json
import shutil
import zipfile
from collections import defaultdict
from pathlib import Path

from common import BUILD, OUTPUT, PROGRAM, generated, geometric_mean, output, table

ROOT = BUILD.parent
# The builds take turns, and each counts with its best, so that a busy spell harms neither.
ROUNDS = 7


def _whole_solves(programs: dict[str, Path], threads: int) -> str:
    models = {"CVXQP3_L": generated("CVXQP3", 10000)}
    models |= {name: generated(name) for name in ("CVXQP3-D2", "CVXQP3-M-D", "QPBAND")}
    rows = []
    for name, model in models.items():
        times = defaultdict(list)
        for _ in range(ROUNDS if model.stat().st_size > 2e6 else 5 * ROUNDS):
            for build, program in programs.items():
                text = output(
                    program, "solve", model, "--threads", threads, "--quiet", "--json", "-"
                )
                result = json.loads(text)
                assert result["status"] == "optimal"
                times[build].append(result["seconds"]["total"])
        one, other = map(min, times.values())
        rows.append([name, f"{1e3 * one:.1f}", f"{1e3 * other:.1f}", f"{other / one:.2f}"])
    return table(["Whole solve, ms", *programs, "Ratio"], rows)


def kernels(threads: int, build: Path = BUILD) -> str:
    return output(build / "bin" / "kernels_benchmark", threads, "CVXQP3-D", "CVXQP3-D2", "STCQP2")


def compilers(threads: int) -> str:
    folder = BUILD / "clang"
    backends = ("MPI", "TRILINOS", "IFPACK2", "MUELU", "MUMPS", "HYPRE")
    options = [
        "-DCMAKE_C_COMPILER=clang",
        "-DCMAKE_CXX_COMPILER=clang++",
        "-DRESCHUR_BUILD_TESTS=ON",
    ]
    options += [f"-DRESCHUR_WITH_{name}=OFF" for name in backends]
    output("cmake", "-S", ROOT, "-B", folder, "-G", "Ninja", *options)
    output("cmake", "--build", folder, "--target", "kernels_benchmark", "reschur")
    folders = {"GCC": BUILD, "Clang": folder}
    times: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for _ in range(ROUNDS):
        for compiler, build in folders.items():
            text = kernels(threads, build)
            problem = ""
            for line in text.splitlines()[2:-2]:
                name, _, backend, _, solve = (cell.strip() for cell in line.split("|")[1:6])
                problem = name or problem
                if not name:
                    times[f"{problem}: {backend}"][compiler].append(float(solve))
    best = {name: [min(each) for each in row.values()] for name, row in times.items()}
    mean = geometric_mean(clang / gcc for gcc, clang in best.values())
    rows = (
        [name, f"{gcc:.3g}", f"{clang:.3g}", f"{clang / gcc:.2f}"]
        for name, (gcc, clang) in best.items()
    )
    programs = {compiler: build / "bin" / "reschur" for compiler, build in folders.items()}
    return (
        table(["Triangular solve, ms", *folders, "Ratio"], rows)
        + f"\nGeometric mean of the ratios: {mean:.2f}.\n\n"
        + _whole_solves(programs, threads)
    )


def wheel(threads: int) -> str:
    folder = OUTPUT / "wheel"
    shutil.rmtree(folder, ignore_errors=True)
    with zipfile.ZipFile(output(ROOT / "scripts" / "wheel", folder).strip()) as archive:
        archive.extractall(folder)
    program = folder / "reschur" / "bin" / "reschur"
    program.chmod(0o755)
    return _whole_solves({"Full build": PROGRAM, "Wheel": program}, threads)
