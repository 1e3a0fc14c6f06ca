"""Imports run one way."""

import ast
from pathlib import Path

import bayesrel

ROOT = Path(bayesrel.__file__).parent
# A package may import those of the layers before its own.
LAYERS = [
    {"core"},
    {"priors"},
    {"engines", "tables"},
    {"families"},
    {"checks"},
    {"parametric", "batch", "report"},
    {"regression", "distributions", "validation"},
    {"fatigue", "extremes", "events"},
    {"systems"},
    {"selection"},
    {"datasets"},
    {"studies", "cli"},
]
RANK = {package: rank for rank, layer in enumerate(LAYERS) for package in layer}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "bayesrel":
            yield from (f"{node.module}.{alias.name}".split(".")[1:] for alias in node.names)


def test_no_package_imports_one_above_it():
    faults = [
        (path.relative_to(ROOT).as_posix(), other)
        for path in ROOT.glob("*/**/*.py")
        for package in [path.relative_to(ROOT).parts[0]]
        for other, *_ in imported_by(path)
        if other != package and RANK[other] >= RANK[package]
    ]
    assert not faults


def test_the_two_routes_share_no_density_code():
    densities = {"standards", "log_gamma", "likelihood", "prior_density"}
    for path in (ROOT / "families").rglob("*.py"):
        modules = {parts[1] for parts in imported_by(path) if parts[0] == "families"}
        assert not modules & (densities if path.parent.name == "pymc" else {"pymc"}), path.name
