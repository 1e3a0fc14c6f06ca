"""Alpha and beta factors of a common-cause group."""
