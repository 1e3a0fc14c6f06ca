"""Imports run one way."""

import ast
from pathlib import Path

import bayesrel

BASE = {"core", "priors"}
AREAS = {"regression", "distributions", "systems", "selection", "validation"}
BELOW_AREAS = BASE | {"engines", "tables"}
ALLOWED = {
    "core": set(),
    "priors": BASE,
    "engines": BASE,
    "tables": BASE,
    **dict.fromkeys(AREAS, BELOW_AREAS),
    "selection": BELOW_AREAS | {"systems"},
    "datasets": BELOW_AREAS | AREAS,
    "studies": BELOW_AREAS | AREAS | {"datasets"},
    "report": BELOW_AREAS,
    "cli": BELOW_AREAS | AREAS | {"datasets", "report"},
}


def test_no_package_imports_one_above_it():
    root, faults = Path(bayesrel.__file__).parent, []
    for path in root.glob("*/**/*.py"):
        package = path.relative_to(root).parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "bayesrel":
                imported = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                faults += [(path.name, each) for each in set(imported) - ALLOWED[package] - {package}]
    assert not faults
