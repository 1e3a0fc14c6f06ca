"""A progress bar for long work, on standard error."""

import contextlib
import importlib.util
import sys
from collections.abc import Callable, Iterator


def is_watched(progress: bool | None) -> bool:
    """Resolve a ``progress`` option: None shows a bar in a terminal or a notebook, and never in a log."""
    if progress is not None:
        return progress
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextlib.contextmanager
def progress_bar(
    description: str, total: int | None, progress: bool | None = None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar by some steps. ``total=None`` shows activity only."""
    # In a notebook Rich needs ipywidgets, and without them it warns at every step.
    cannot_draw = "ipykernel" in sys.modules and importlib.util.find_spec("ipywidgets") is None
    if cannot_draw or not is_watched(progress):
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=not progress) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps: bar.advance(task, steps)
