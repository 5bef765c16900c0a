"""The key dump, and the command replay."""

import json
import resource

import numpy as np
import pytest
import reschur
import scipy.io
import scipy.sparse as sp

SEEDED = ("--preset", "paper", "--set", "preconditioner.refresh={type: fixed}")


@pytest.fixture
def model(run):
    assert run("generate", "CVXQP3-M", "--n", 200, "-o", "model.qps").returncode == 0
    return "model.qps"


@pytest.fixture
def replay(run):
    def call(*words, **options):
        done = run("replay", *words, "--json", "-", **options)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return call


@pytest.fixture
def by_scipy(tmp_path):
    """K = [3 1 1; 1 3 1; 1 1 0], with one right side whose guess is right, and one whose is not."""
    folder = tmp_path / "own"
    folder.mkdir()
    files = {
        "Q": sp.coo_matrix([[2, 1], [1, 2]]),
        "A": np.array([[1.0, 1.0]]),
        "theta": np.array([[1.0], [1.0], [0.0]]),
        "right": np.array([[8, 1e-9, 1], [10, 1e-9, 2], [3, 1e-9, 3]]),
        "wrong": np.array([[8, 0.5, 0], [10, 0.25, 0], [3, 0.5, 0]]),
    }
    for name, matrix in files.items():
        scipy.io.mmwrite(folder / f"{name}.mtx", matrix)
    lines = ["format 1", "attach 1 Q.mtx A.mtx", "prepare 1 theta.mtx 0 0"]
    lines += ["solve 1 right.mtx", "solve 1 wrong.mtx"]
    (folder / "sequence.txt").write_text("\n".join(lines))
    return folder


def calls(folder):
    return [line.split() for line in (folder / "sequence.txt").read_text().splitlines()[2:]]


@pytest.mark.parametrize("options", [(), SEEDED, ("--set", "preconditioner.type=inexact")])
def test_a_replay_repeats_the_counts_of_its_run(solve, replay, model, options):
    options = (*options, "--set", "ipm.polish=never", "--set", "dump=kkt")
    result, again = solve(model, *options), replay("kkt", *options)
    for key in ("krylov_iterations", "factorizations", "strategy", "action", "rank"):
        assert [s[key] for s in again["systems"]] == [s[key] for s in result["iterations"]]
    assert again["totals"]["krylov_iterations"] == result["totals"]["krylov_iterations"] > 0
    assert again["complete"] and again["totals"]["failures"] == 0


def test_rules_are_compared_on_the_same_systems(solve, replay, model):
    solve(model, "--set", "dump=kkt", "--set", "ipm.polish=never")
    none, some = (
        replay("kkt", *SEEDED, "--set", f"preconditioner.update_rule.rank={rank}")["totals"]
        for rank in (0, 100)
    )
    assert none["solves"] == some["solves"]
    assert some["krylov_iterations"] < none["krylov_iterations"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_scipy_reads_the_systems_that_were_solved(run, model, tmp_path, ranks):
    done = run("solve", model, "--set", "dump=kkt", "--verbose", ranks=ranks)
    logged = [line for line in done.stdout.splitlines() if ": residual " in line]
    residuals = []
    for call, _, *words in calls(tmp_path / "kkt"):
        first = scipy.io.mmread(tmp_path / "kkt" / words[0])
        if call == "attach":
            a = scipy.io.mmread(tmp_path / "kkt" / words[1])
            fixed, signs = sp.bmat([[first, a.T], [a, None]]), np.repeat([1, -1], a.shape[::-1])
        elif call == "prepare":
            matrix = fixed + sp.diags(signs * first[:, 0])
        else:
            rhs, tolerances, guess = first.T
            residuals.append(np.max(np.abs(rhs - matrix @ guess) / tolerances))
    expected = [float(line.split()[3]) for line in logged if "attempt" not in line]
    assert len(residuals) > 10 and residuals == pytest.approx(expected, rel=0.06)


def test_several_ranks_replay_their_own_dump(solve, replay, model):
    options = ("--set", "ipm.presolve=false", "--set", "preconditioner.factorization.type=ldl")
    result = solve(model, *options, "--set", "dump=kkt", ranks=2)
    again = replay("kkt", *options, ranks=2)
    assert again["totals"]["krylov_iterations"] == result["totals"]["krylov_iterations"]


def test_auxiliary_problems_join_the_sequence(solve, replay, root, tmp_path):
    result = solve(root / "tests/data/edge/ray_in_hessian_kernel.qps", "--set", "dump=kkt")
    assert {step["phase"] for step in result["iterations"]} > {"main"}
    listed = calls(tmp_path / "kkt")
    assert len({words[1] for words in listed}) > 1
    names = [word for words in listed for word in words if word.endswith(".mtx")]
    assert names == sorted(path.name for path in (tmp_path / "kkt").glob("*.mtx"))
    assert replay("kkt")["totals"]["krylov_iterations"] == result["totals"]["krylov_iterations"]


def test_one_solver_adds_each_of_its_solves_to_the_dump(replay, root, tmp_path):
    problem = reschur.read(root / "examples/portfolio.qps")
    solver = reschur.Solver(problem, {"dump": str(tmp_path / "kkt")})
    first = solver.solve()
    solver.update(Q=2 * problem.Q)
    total = first.totals["krylov_iterations"] + solver.solve().totals["krylov_iterations"]
    assert replay("kkt")["totals"]["krylov_iterations"] == total


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_earlier_dump_is_left_as_it_is(run, model, tmp_path, ranks):
    assert run("config", "--set", "dump=kkt").returncode == 0 and not (tmp_path / "kkt").exists()
    run("solve", model, "--set", "dump=kkt")
    before = {path: path.read_bytes() for path in (tmp_path / "kkt").iterdir()}
    done = run("solve", model, "--set", "dump=kkt", ranks=ranks)
    assert done.returncode == 2 and done.stderr.count("kkt: the folder is not empty") == 1
    assert run("replay", "kkt", "--json", "kkt/00001-Q.mtx").returncode == 2
    assert {path: path.read_bytes() for path in (tmp_path / "kkt").iterdir()} == before


def test_a_dump_that_cannot_be_written_is_an_error(run, replay, model):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    done = run("solve", model, "--set", "dump=kkt", preexec_fn=limit)
    assert done.returncode == 2 and "00001-Q.mtx: cannot write" in done.stderr
    assert replay("kkt")["systems"] == []


def test_files_from_scipy_are_replayed(run, by_scipy):
    done = run("replay", by_scipy, "--verbose", "--set", "preconditioner.type=direct")
    assert "solve 1: residual 0.0e+00 to 0.0e+00, 0 Krylov, converged" in done.stdout
    assert "solve 2: residual 4.0e+01 to " in done.stdout
    assert done.stdout.splitlines()[-1].split()[:5] == ["total", "2", "0", "1", "1"]


def test_a_time_limit_stops_a_replay(run, by_scipy):
    done = run("replay", by_scipy, "--time-limit", 0, "--json", "-")
    assert done.returncode == 3 and not json.loads(done.stdout)["complete"]


SPARSE = "%%MatrixMarket matrix coordinate real general\n"
DENSE = "%%MatrixMarket matrix array real general\n"
ATTACHED = "format 1\nattach 1 Q.mtx A.mtx\n"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("sequence.txt", "format 2\n", ':1: the format is "2"'),
        ("sequence.txt", "format 1\nprepare 1 theta.mtx 0 0\n", ":2: this solver has had no"),
        ("sequence.txt", ATTACHED + "solve 1 right.mtx\n", ":3: this solver needs a prepare"),
        ("sequence.txt", ATTACHED + "prepare 1 no.mtx 0 0\n", ':3: there is no file "no.mtx"'),
        ("sequence.txt", ATTACHED + "prepare 1 theta.mtx\n", ':3: expected "prepare SOLVER'),
        ("sequence.txt", ATTACHED + "slove 1 right.mtx\n", ':3: unknown call "slove"'),
        ("Q.mtx", "2 2 0\n", ":1: expected a first line"),
        ("Q.mtx", SPARSE.replace("real", "complex"), ":1: expected real or integer"),
        ("Q.mtx", SPARSE + "2 2 2\n1 1 1\n", ":3: the file ends after 1 of its 2 entries"),
        ("Q.mtx", SPARSE + "2 2 0\n1 1 1\n", ":3: there are more entries"),
        ("Q.mtx", SPARSE + "2 2 1\n0 1 1\n", ":3: the row must be a whole number from 1 to 2"),
        ("Q.mtx", SPARSE + "2 2 1\n1 1 inf\n", ':3: "inf" is not finite'),
        ("Q.mtx", SPARSE + "2 2 1\n2 1 5\n", ": Q is not symmetric: entry (2, 1) is 5"),
        ("Q.mtx", SPARSE + "2 3 0\n", ": Q is 2 by 3, but must be square"),
        ("A.mtx", SPARSE + "1 3 0\n", ":2: the matrix is 1 by 3, but must be 1 by 2"),
        ("theta.mtx", DENSE + "3 1\n1\n-1\n0\n", ':4: "-1" must not be negative'),
        ("theta.mtx", DENSE + "3 1\n1\nnan\n0\n", ':4: "nan" is not a number'),
        ("wrong.mtx", DENSE + "3 1\n1\n1\n1\n", ":2: the matrix is 3 by 1, but must be 3 by 3"),
    ],
)
def test_a_bad_file_gets_one_error_with_its_place(run, by_scipy, name, text, message):
    (by_scipy / name).write_text(text)
    done = run("replay", "own")
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert done.stderr.startswith(f"error: own/{name}{message}")
