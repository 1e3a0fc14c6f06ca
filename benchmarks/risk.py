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
EVENTS = {"ftr10": 175, "edfpa14o": 311}
DRAWS = 10_000


def _with_deviates(tree: Path, folder: Path) -> Path:
    """The tree with a Beta deviate in the place of each probability, and with that mean."""

    def deviate(match: re.Match[str]) -> str:
        return f'<beta-deviate><float value="2"/><float value="{2 / float(match[1]) - 2}"/></beta-deviate>'

    (folder / tree.name).write_text(re.sub(r'<float value="([^"]+)"\s*/>', deviate, tree.read_text()))
    return folder / tree.name


def _ours(path: Path) -> float:
    risk = br.propagate(br.Structure.from_open_psa(path), draws=DRAWS)
    return risk.failure_probability(unit="system")["mean"].item()


def _scram(path: Path) -> float:
    command = ["scram", "--bdd", "--uncertainty", "true", "--num-trials", str(DRAWS), "-l", "1", path]
    return float(re.search(r'<mean value="([^"]+)"', subprocess.check_output(command, text=True))[1])


def run(bench: Bench) -> None:
    if not TREES.is_dir() or shutil.which("scram") is None:
        bench.missing("Uncertainty through a fault tree", "SCRAM and the folder ../shared/data/fault_trees")
    else:
        with tempfile.TemporaryDirectory() as folder:
            for name, events in EVENTS.items():
                path = _with_deviates(TREES / f"{name}.xml", Path(folder))
                bench.compare(
                    f"{DRAWS:,} draws through {name} ({events} events), read and solved",
                    partial(_ours, path),
                    partial(_scram, path),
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
