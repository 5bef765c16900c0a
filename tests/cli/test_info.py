"""The command that describes a model."""

import re


def test_it_gives_sizes_ranges_and_estimates(run, tmp_path):
    model = tmp_path / "small.lp"
    model.write_text(
        "Maximize\n gain: 3 x + 0.02 y - [ 4 x ^2 ] / 2\nSubject To\n"
        " a: x + 500 y <= 70\n b: x - y + z = 1\nBounds\n x <= 9\n z free\nEnd\n"
    )
    text = run("info", model).stdout
    assert "3: 0 fixed, 1 with two bounds, 1 with one, 1 free" in text
    assert "2: 1 equalities, 0 with two bounds, 1 with one, 0 free" in text
    assert re.search(r"^A +5 +1.0e\+00 +5.0e\+02$", text, flags=re.M)
    assert re.search(r"^c +2 +2.0e-02 +3.0e\+00$", text, flags=re.M)
    assert re.search(r"^condensed .* analysis, chosen$", text, flags=re.M)

    text = run("info", model, "--set", "preconditioner.factorization.type=cholmod").stdout
    assert re.search(r"^direct +does not apply$", text, flags=re.M)
    assert re.search(r"^primal .* chosen$", text, flags=re.M)
