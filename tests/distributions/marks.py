import pytest

# The notices that small samples rightly get. test_trust.py tests them.
SMALL_SAMPLES = [
    pytest.mark.filterwarnings(f"ignore:{opening}")
    for opening in ("With only", "The prior, more than the data", "A value or a limit is below zero")
]
