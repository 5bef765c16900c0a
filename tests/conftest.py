import functools
import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PROGRAM = os.environ.get("RESCHUR_PROGRAM", str(ROOT / "build/bin/reschur"))


@functools.cache
def lacks(library):
    """If the build is without that optional library. MUMPS stands for MPI, which it needs."""
    listing = subprocess.run([PROGRAM, "list"], capture_output=True, text=True, check=True).stdout
    return f"is without {library}" in listing


@pytest.fixture
def needs_mumps():
    if lacks("MUMPS"):
        pytest.skip("this build is without MUMPS")


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def run(tmp_path):
    """Runs the program in a scratch folder."""

    def call(*words, ranks=1, **options):
        if ranks > 1 and lacks("MUMPS"):
            pytest.skip("this build is not for several ranks")
        launcher = ["mpirun", "-np", str(ranks)] if ranks > 1 else []
        command = [*launcher, PROGRAM, *map(str, words)]
        options.setdefault("input", b"")
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=240, **options)
        done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
        return done

    call.program = PROGRAM
    return call


@pytest.fixture
def solve(run, tmp_path):
    """Solves a model, and returns the result file."""

    def call(*words, **options):
        # A launcher may lose part of a long line of standard output.
        target = "solved.json" if options.get("ranks", 1) > 1 else "-"
        done = run("solve", *words, "--json", target, **options)
        assert done.returncode != 2, done.stderr
        return json.loads(done.stdout if target == "-" else (tmp_path / target).read_text())

    return call
