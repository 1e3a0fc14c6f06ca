"""The failure laws and the random deviates that expressions can use."""
