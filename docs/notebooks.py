"""Runs the notebooks and keeps their outputs, small and free of local paths: `python -m docs.notebooks`."""

import base64
import io
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

NOTEBOOKS = Path(__file__).resolve().parents[1] / "notebooks"
# Python prints a warning with its file, and the line of code beneath it.
_WARNING = re.compile(r"^\S+:\d+: (\w+: .*\n)(?:  .*\n)?", re.MULTILINE)


def _with_a_palette(png: str) -> str:
    with Image.open(io.BytesIO(base64.b64decode(png))) as image, io.BytesIO() as small:
        image.convert("RGB").quantize(64).save(small, "png", optimize=True)
        return base64.b64encode(small.getvalue()).decode()


def run(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as scratch:
        options = {
            "timeout": 900,
            "record_timing": False,
            "store_widget_state": False,
            "coalesce_streams": True,
        }
        NotebookClient(notebook, resources={"metadata": {"path": scratch}}, **options).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if "text" in output:
                output.text = _WARNING.sub(r"\1", output.text)
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = _with_a_palette(output.data["image/png"])
        if "outputs" in cell:
            cell.outputs = [each for each in cell.outputs if not _is_progress(each.get("data", {}))]
    nbformat.write(notebook, path)


def _is_progress(data: dict[str, str]) -> bool:
    html = data.get("text/html")
    return html is not None and ("nutpie" in html or not re.sub("<[^>]*>", "", html).strip())


if __name__ == "__main__":
    os.environ.pop("MPLBACKEND", None)
    for each in [Path(name) for name in sys.argv[1:]] or sorted(NOTEBOOKS.glob("*.ipynb")):
        print(each.name, flush=True)
        run(each)
