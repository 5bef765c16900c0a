"""CMakePresets.json and the scripts share their build folders, so they must agree."""

import json
import re

import pytest


@pytest.fixture
def presets(root):
    text = (root / "CMakePresets.json").read_text()
    return json.loads(text.replace("${sourceDir}/build/venv", "$venv"))


@pytest.mark.parametrize(("name", "script"), [("development", "common.sh"), ("sanitize", "test")])
def test_a_preset_has_the_options_of_its_script(root, presets, name, script):
    options = re.findall(r'-D(\w+)=([^\s"]+)', (root / "scripts" / script).read_text())
    (preset,) = (each for each in presets["configurePresets"] if each["name"] == name)
    assert preset["cacheVariables"] == dict(options)


def test_the_test_preset_starts_mpi_as_the_scripts_do(root, presets):
    settings = re.findall(r"((?:OMPI|PRTE)_\w+)=(\S+)", (root / "scripts/common.sh").read_text())
    assert presets["testPresets"][0]["environment"] == dict(settings)
