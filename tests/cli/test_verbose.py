import json
import re

import pytest
import reschur

ATTEMPT = re.compile(
    r" +solve \d+(?:, attempt \d+)?: (?:residual \S+ to (\S+), )?(\d+) Krylov, (\w+);"
)


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_verbose_log_accounts_for_every_krylov_iteration(run, root, tmp_path, ranks):
    model = root / "examples/portfolio.qps"
    iterating = ("solve", model, "--set", "ipm.polish=never")
    done = run(*iterating, "--verbose", "--json", "r.json", ranks=ranks)
    totals = json.loads((tmp_path / "r.json").read_text())["totals"]
    attempts = ATTEMPT.findall(done.stdout)
    assert sum(int(count) for _, count, _ in attempts) == totals["krylov_iterations"] > 0
    assert all(float(last) <= 1 for last, _, outcome in attempts if outcome == "converged")
    assert not ATTEMPT.search(run(*iterating).stdout)


def test_python_shows_the_inner_solves_at_level_two(root, capsys):
    solver = reschur.Solver(reschur.read(root / "examples/portfolio.qps"), {"ipm.polish": "never"})
    result = solver.solve(False, verbose=2)
    counts = [int(count) for _, count, _ in ATTEMPT.findall(capsys.readouterr().out)]
    assert sum(counts) == result.totals["krylov_iterations"] > 0
    solver.solve(False, verbose=True)
    log = capsys.readouterr().out
    assert "optimal" in log and not ATTEMPT.search(log)
