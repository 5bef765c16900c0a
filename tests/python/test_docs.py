"""The code in the manual is code that runs."""

import re

import pytest


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(), flags=re.S)


@pytest.mark.parametrize("page", ["docs/library.md", "docs/plugins.md", "docs/trilinos.md"])
def test_the_cpp_is_from_the_examples(root, page):
    examples = "".join(path.read_text() for path in root.glob("examples/*/*.?pp"))
    quoted = blocks(root / page, "cpp")
    assert quoted and [block for block in quoted if block not in examples] == []


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/derivatives.md",
        "docs/python.md",
        "docs/solving-again.md",
        "docs/tutorial.md",
    ],
)
def test_the_python_runs(root, page, monkeypatch):
    monkeypatch.chdir(root)
    names = {}
    exec("\n".join(blocks(root / page, "python")), names)
    assert names["result"].status == "optimal"


def test_the_first_run_corrects_old_factors(root, run):
    command = re.search(r"scripts/run (solve .*?) +#", (root / "README.md").read_text())[1]
    done = run(*command.split())
    assert done.returncode == 0 and done.stdout.count("low_rank update") >= 2


def test_links_lead_to_pages_and_headings(root):
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), flags=re.M)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    links = [
        (page, page.parent / name if name else page, anchor)
        for page in [*root.glob("*.md"), *root.glob("docs/*.md")]
        for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text())
    ]
    broken = [
        link
        for link in links
        if not link[1].exists() or link[2] and link[2] not in anchors(link[1])
    ]
    assert links and broken == []
