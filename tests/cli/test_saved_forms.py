"""A file gives the same result however it was saved."""

import bz2
import gzip
import os
import re
import subprocess

import pytest

KEYWORDS = r"^\w+|^ (N|E|L|UP) |^ +\w+:(?= *(\n|\{|[\w.-]+\n))|\b(sqmr|woodbury|ratio)\b"

FORMS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-16 in gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: re.sub(r"(?m)^ +|  +", "\t", text).encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n \t\n")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "other case": lambda text: re.sub(
        KEYWORDS, lambda m: m[0].swapcase(), text, flags=re.M
    ).encode(),
}
FILES = ["portfolio.qps", "portfolio.lp", "low_rank.yaml"]


@pytest.fixture(params=FILES)
def sample(request, root, solve, tmp_path):
    """Its text, with a name beyond ASCII, and a function that solves with some form of it."""
    name = request.param
    text = (root / "examples" / name).read_text().replace("bonds", "café").replace("seed", "sèed")

    def outcome(data, path=name, **options):
        if path == "-":
            options["input"] = data
        else:
            (tmp_path / path).write_bytes(data)
        words = [root / "examples/portfolio.qps", "--config"] if name.endswith("yaml") else []
        result = solve(*words, path, **options)
        return [result[key] for key in ("x", "y", "column_names", "row_names", "config")]

    return name, text, outcome


@pytest.mark.parametrize("form", FORMS)
def test_forms(sample, form):
    _, text, outcome = sample
    assert FORMS[form](text) != text.encode()
    assert outcome(FORMS[form](text)) == outcome(text.encode())


def test_standard_input_and_other_extensions(sample):
    name, text, outcome = sample
    packed, expected = gzip.compress(text.encode()), outcome(text.encode())
    assert outcome(text.encode(), "-") == expected
    assert outcome(packed, "-") == expected
    assert outcome(packed, name.upper() + ".GZ") == expected
    assert outcome(text.encode(), "plain.txt") == expected


@pytest.fixture(scope="module")
def german(tmp_path_factory):
    folder = tmp_path_factory.mktemp("locales")
    subprocess.run(["localedef", "-i", "de_DE", "-f", "UTF-8", folder / "de_DE.UTF-8"], check=True)
    return {**os.environ, "LOCPATH": str(folder), "LC_ALL": "de_DE.UTF-8"}


def test_a_locale_with_a_decimal_comma(sample, german):
    _, text, outcome = sample
    assert outcome(text.encode(), env=german) == outcome(text.encode())


@pytest.mark.parametrize("name", FILES)
def test_a_decimal_comma_is_named(run, root, tmp_path, name):
    (tmp_path / name).write_text(
        re.sub(r"(\d)\.(\d)", r"\1,\2", (root / "examples" / name).read_text())
    )
    words = ["config", "--config"] if name.endswith("yaml") else ["solve"]
    done = run(*words, name)
    assert done.returncode == 2 and re.search(rf"{name}:\d+.*decimal comma", done.stderr)


def test_both_formats_of_the_example_agree_and_convert(run, solve, root):
    expected = solve(root / "examples/portfolio.qps")["x"]
    assert solve(root / "examples/portfolio.lp")["x"] == expected
    assert run("convert", root / "examples/portfolio.qps", "m.lp.bz2").returncode == 0
    assert solve("m.lp.bz2")["x"] == expected


def test_control_characters_stay_off_the_terminal(run, tmp_path):
    (tmp_path / "m.mps").write_text("NAME \x1b[2J\nROWS\n N c\nCOLUMNS\n \x1b[1m c -1\nENDATA\n")
    done = run("solve", "m.mps")
    assert done.returncode == 1 and "\x1b" not in done.stdout and "\\x1b[1m" in done.stdout
