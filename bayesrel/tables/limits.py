"""The sizes past which a file is refused."""

from bayesrel.core.errors import DataError

FILE_BYTES = 256_000_000
UNPACKED_BYTES = 128_000_000
LINES = 5_000_000
SHEET_ROWS = 2**20
LINE_BYTES = 2_000_000
COLUMNS = 50_000
CELLS = 25_000_000


def require_within(size: int, limit: int, what: str) -> None:
    """Refuse a size that is past its limit."""
    if size > limit:
        raise DataError(f"It is past the limit of {limit:,} {what}. Keep only the rows and columns you need.")
