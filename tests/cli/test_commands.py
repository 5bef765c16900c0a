import csv
import json
import resource
import shutil
import signal
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

EDGE = Path(__file__).parent.parent / "data/edge"
with open(EDGE / "expected.tsv") as table:
    EDGE_CASES = list(csv.DictReader(table, delimiter="\t"))
EXIT_CODES = {"optimal": 0, "primal_infeasible": 1, "dual_infeasible": 1, "refused": 2}


@pytest.fixture
def portfolio(root, tmp_path):
    return shutil.copy(root / "examples/portfolio.qps", tmp_path)


@pytest.mark.parametrize("case", EDGE_CASES, ids=lambda case: case["model"])
@pytest.mark.parametrize("presolve", ["true", "false"])
def test_edge_cases(run, tmp_path, case, presolve):
    done = run(
        "solve", EDGE / case["model"], "--json", "r.json", "--set", f"ipm.presolve={presolve}"
    )
    assert done.returncode == EXIT_CODES[case["status"]]
    if case["status"] == "refused":
        assert done.stderr.count("\n") == 1 and case["model"] in done.stderr
        assert list(tmp_path.iterdir()) == []
        return
    result = json.loads((tmp_path / "r.json").read_text())
    assert result["status"] == case["status"]
    expected = pytest.approx(float(case["objective"]), rel=1e-6) if case["objective"] else None
    assert result["objective"] == expected


def test_the_result_file_has_the_promised_fields(solve, portfolio):
    result = solve(portfolio)
    assert result["format"] == 1
    assert result["column_names"] == ["bonds", "property", "shares", "tech"]
    assert result["row_names"] == ["invested", "in_shares"]
    assert sum(result["x"]) == pytest.approx(1)
    assert set(result["residuals"]) == {"primal", "dual", "gap"}
    assert set(result["totals"]) == {
        "ip_iterations",
        "krylov_iterations",
        "factorizations",
        "updates",
    }
    assert set(result["seconds"]) == {"read", "total"}
    assert len(result["iterations"]) == result["totals"]["ip_iterations"] + 1


@pytest.mark.parametrize("strategy", ["exact", "inexact", "low_rank", "direct", "auto"])
def test_the_factor_s_memory_is_what_the_limit_counts(run, solve, strategy):
    run("generate", "CVXQP1-M", "--n", 200, "-o", "m.qps")
    options = ["m.qps", "--set", f"preconditioner.type={strategy}"]
    sizes = [step["factor_bytes"] for step in solve(*options)["iterations"]]
    # It holds at least the diagonal of S, and less than a dense K.
    assert min(sizes) > 8 * 100 and max(sizes) < 8 * 300**2
    starved = solve(*options, "--set", f"memory_limit={min(sizes) / 1e8}")
    assert starved["status"] == "out_of_memory"


def test_a_stored_configuration_gives_the_same_run(run, solve, portfolio, tmp_path):
    options = ["--preset", "paper", "--set", "preconditioner.refresh.type=fixed", "--threads", 1]
    first = solve(portfolio, *options)
    (tmp_path / "a.yaml").write_text(run("config", *options).stdout)
    (tmp_path / "b.json").write_text(json.dumps(first["config"]))
    for name in ("a.yaml", "b.json"):
        again = solve(portfolio, "--config", name)
        assert (again["config"], again["x"]) == (first["config"], first["x"])


def test_the_log_has_a_line_for_each_iteration(run, root):
    run("generate", "CVXQP1", "--n", 200, "-o", "m.qps")
    log = run("solve", "m.qps", "--config", root / "examples/low_rank.yaml").stdout
    assert "low_rank factor" in log and "low_rank update" in log
    assert run("solve", "m.qps", "--quiet").stdout == ""


def test_the_example_plugin_is_chosen_by_name(run, solve):
    config = Path(run.program).parent.parent / "lib/growth.yaml"
    run("generate", "CVXQP1", "--n", 200, "-o", "m.qps")
    assert "growth" in run("list", "--config", config).stdout
    result = solve("m.qps", "--config", config, "--set", "preconditioner.update_rule.rank=3")
    assert result["config"]["preconditioner"]["update_rule"]["type"] == "growth"
    assert max(step["rank"] for step in result["iterations"]) == 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "no command"),
        (["slove"], 'did you mean "solve"'),
        (["solve"], "MODEL is missing"),
        (["solve", "absent.qps"], "absent.qps: cannot read"),
        (["solve", "."], "cannot read"),
        (["solve", "portfolio.qps", "--thread", "2"], "--thread"),
        (["solve", "portfolio.qps", "--time-limit", "soon"], "--time-limit"),
        (["solve", "portfolio.qps", "--set", "threads"], "KEY=VALUE"),
        (["solve", "portfolio.qps", "--preset", "fast"], "presets: default, paper, trilinos"),
        (["solve", "portfolio.qps", "--json", "no/r.json"], "cannot write"),
        (["solve", "portfolio.qps", "--json", "portfolio.qps"], "would overwrite"),
        (["solve", "portfolio.qps", "--json", "r", "--report", "./r"], "would overwrite"),
        (["convert", "portfolio.qps", "./portfolio.qps"], "would overwrite"),
        (["generate", "CVXQP1"], "-o FILE is missing"),
        (["generate", "CVXQP1", "--n", "0", "-o", "m.qps"], "not a positive whole number"),
        (["spectrum", "portfolio.qps", "--iteration", "90"], "before iteration 90"),
    ],
)
def test_bad_usage_gets_one_message_and_touches_nothing(run, portfolio, tmp_path, words, cause):
    before = Path(portfolio).read_bytes()
    done = run(*words)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_full_disk_leaves_the_earlier_file_whole(run, portfolio, tmp_path):
    (tmp_path / "r.json").write_text("earlier")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    done = run("solve", portfolio, "--json", "r.json", preexec_fn=limit)
    assert done.returncode == 2 and "r.json: cannot write" in done.stderr
    assert (tmp_path / "r.json").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2


def test_ctrl_c_writes_the_best_point(run, tmp_path):
    run("generate", "CVXQP3-D", "--n", 8000, "-o", "m.qps")
    command = [run.program, "solve", "m.qps", "--json", "r.json"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.startswith("   0"))
        process.send_signal(signal.SIGINT)
        assert process.wait() == 3
    result = json.loads((tmp_path / "r.json").read_text())
    assert result["status"] == "interrupted" and np.isfinite(result["x"]).all()


def test_a_warm_start_is_matched_by_names(run, solve, root, tmp_path):
    run("solve", root / "examples/portfolio.qps", "--json", "first.json")
    text = (root / "examples/portfolio.lp").read_text()
    (tmp_path / "other.lp").write_text(text.replace("cost: -", "cost: 0 tech + 0.0001 shares -"))
    warm, cold = solve("other.lp", "--warm-start", "first.json"), solve("other.lp")
    assert warm["objective"] == pytest.approx(cold["objective"], abs=1e-7)
    assert 2 * warm["totals"]["ip_iterations"] <= cold["totals"]["ip_iterations"]


def test_the_spectrum_keeps_to_the_theorem_where_its_hypothesis_holds(run, tmp_path):
    run("generate", "QPBAND-D", "--n", 60, "-o", "m.qps")
    done = run("spectrum", "m.qps", "--seed", 1, "--iteration", 4, "--json", "-", "--svg", "s.svg")
    result = json.loads(done.stdout)
    assert result["theorem"]["hypothesis_holds"] and result["theorem"]["within_bounds"]
    assert sum(value < 0 for value in result["eigenvalues"]["kkt"]["real"]) == 30
    assert sum(abs(value - 1) < 1e-5 for value in result["eigenvalues"]["exact"]["real"]) >= 30
    assert len(ElementTree.parse(tmp_path / "s.svg").getroot()) == 3
    run("generate", "QPBAND", "--n", 3000, "-o", "large.qps")
    assert "dense eigenvalues" in run("spectrum", "large.qps").stderr


@pytest.mark.parametrize("ranks", [2, 3])
def test_several_ranks_write_one_log_and_one_message(run, solve, tmp_path, ranks):
    run("generate", "CVXQP3-M", "--n", 200, "-o", "m.qps", ranks=ranks)
    done = run("solve", "m.qps", "--preset", "paper", "--json", "r.json", ranks=ranks)
    result = json.loads((tmp_path / "r.json").read_text())
    assert result["objective"] == pytest.approx(solve("m.qps")["objective"])
    assert done.stdout.count("optimal") == 1
    refused = run("solve", EDGE / "truncated.qps", ranks=ranks)
    assert refused.returncode == 2 and refused.stderr.count("error:") == 1


def test_a_problem_built_on_each_rank_is_the_one_that_generate_writes(run, solve):
    words = ("--generate", "poisson3d", "--n", 250)
    run("generate", *words[1:], "-o", "m.qps")
    whole, spread = solve("m.qps"), solve(*words, ranks=2)
    assert spread["column_names"] == whole["column_names"]
    assert spread["x"] == pytest.approx(whole["x"], rel=1e-4, abs=1e-4)
    assert solve("--generate", "QPBAND", "--n", 20, ranks=2)["status"] == "optimal"
    for wrong, cause in [(("m.qps", *words), "cannot both"), (("m.qps", "--n", 8), "--generate")]:
        assert cause in run("solve", *wrong).stderr
