"""The package version, which the build and every saved fit read."""

__version__ = "0.1.0"
