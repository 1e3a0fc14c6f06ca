"""Reads the Open-PSA Model Exchange Format. What is not understood is refused by name, never skipped."""
