import json

import pytest

from bayesrel.cli.main import main


@pytest.fixture
def command(capsys, tmp_path):
    """Run a subcommand on a file or on text; give the JSON, or the message of a refusal."""

    def run(name, source, *options):
        if isinstance(source, str):
            (tmp_path / "data.csv").write_text(source, encoding="utf-8")
            source = tmp_path / "data.csv"
        status = main([*name.split("|"), str(source), "--json", *map(str, options)])
        printed = capsys.readouterr()
        return json.loads(printed.out) if status == 0 else printed.err

    return run
