import ast
import re
import sys
import tomllib

import pytest

import run


def test_the_launcher_needs_only_the_standard_library():
    tree = ast.parse((run.ROOT / "run.py").read_text(encoding="utf-8"))
    imported = {
        alias.name
        for node in ast.walk(tree)
        if isinstance(node, ast.Import)
        for alias in node.names
    }
    imported |= {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert imported <= sys.stdlib_module_names


def test_every_dependency_is_pinned():
    def name(requirement):
        return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")

    pins = [
        line
        for line in (run.ROOT / "packaging/requirements.txt").read_text().splitlines()
        if line[0] != "#"
    ]
    project = tomllib.loads((run.ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert all("==" in line for line in pins)
    assert set(map(name, project["dependencies"])) <= set(map(name, pins))


@pytest.mark.skipif(
    sys.platform != "linux", reason="system packages are installed on Debian and Ubuntu only"
)
def test_without_the_right_to_install_it_prints_the_command(monkeypatch):
    monkeypatch.setattr(run.os, "geteuid", lambda: 1000)
    monkeypatch.setattr(run.shutil, "which", lambda program: None)
    missing = run.missing_packages({"libc6": "libc.so.6", "libabsent1": "libabsent.so.1"})
    with pytest.raises(SystemExit, match="apt-get install -y libabsent1"):
        run.install_packages(missing)
