"""Annual peaks with their history, and the files that agencies publish them in."""
