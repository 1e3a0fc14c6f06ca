"""`propagate` beside SCRAM's uncertainty analysis."""

import re
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import bayesrel as br
from benchmarks.harness import Bench

TREES = Path(__file__).resolve().parents[2] / "shared" / "data" / "fault_trees"
# Events and draws. SCRAM takes most of a minute for 10,000 draws through edfpa14o.
CASES = {"ftr10": (175, 10_000), "edf9202": (458, 10_000), "edfpa14o": (311, 1000)}


def _with_deviates(tree: Path, folder: Path) -> Path:
    """The tree with a Beta deviate in the place of each probability, and with that mean."""

    def deviate(match: re.Match[str]) -> str:
        return f'<beta-deviate><float value="2"/><float value="{2 / float(match[1]) - 2}"/></beta-deviate>'

    (folder / tree.name).write_text(re.sub(r'<float value="([^"]+)"\s*/>', deviate, tree.read_text()))
    return folder / tree.name


def _ours(path: Path, draws: int) -> float:
    risk = br.propagate(br.Structure.from_open_psa(path), draws=draws)
    return risk.failure_probability(unit="system")["mean"].item()


def _scram(path: Path, draws: int) -> float:
    command = ["scram", "--bdd", "--uncertainty", "true", "--num-trials", str(draws), "-l", "1", path]
    return float(re.search(r'<mean value="([^"]+)"', subprocess.check_output(command, text=True))[1])


def run(bench: Bench) -> None:
    if not TREES.is_dir() or shutil.which("scram") is None:
        bench.missing("Uncertainty through a fault tree", "SCRAM and the Aralia trees")
    else:
        with tempfile.TemporaryDirectory() as folder:
            for name, (events, draws) in CASES.items():
                path = _with_deviates(TREES / f"{name}.xml", Path(folder))
                bench.compare(
                    f"{draws:,} draws through {name} ({events} events), read and solved",
                    partial(_ours, path, draws),
                    partial(_scram, path, draws),
                    peer="SCRAM's uncertainty analysis",
                    target=1,
                    accuracy=lambda ours, theirs: f"mean {ours:.4f} against {theirs:.4f}",
                    rounds=3,
                )
    bench.growth(
        "propagate, a series of redundant pairs, with its table",
        """import bayesrel as br
pairs = [(f'a{i}', f'b{i}') for i in range(n)]
plant = br.Structure.series(*(br.Structure.parallel(*pair) for pair in pairs))""",
        "br.propagate(plant, dict.fromkeys(pairs, br.priors.Beta(2, 9)), draws=10_000).failure_probability()",
        size=4,
        unit="pairs",
    )
