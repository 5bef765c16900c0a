"""The code in the manual is code that runs."""

import re

import pytest


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(), flags=re.S)


@pytest.mark.parametrize("page", ["docs/library.md", "docs/plugins.md", "docs/trilinos.md"])
def test_the_cpp_is_from_the_examples(root, page):
    examples = "".join(path.read_text() for path in root.glob("examples/*/*.cpp"))
    quoted = blocks(root / page, "cpp")
    assert quoted and [block for block in quoted if block not in examples] == []


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/tutorial.md"])
def test_the_python_runs(root, page, monkeypatch):
    monkeypatch.chdir(root)
    names = {}
    exec("\n".join(blocks(root / page, "python")), names)
    assert names["result"].status == "optimal"
