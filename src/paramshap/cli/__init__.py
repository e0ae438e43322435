"""The command line: options in, views out."""

from paramshap.cli.app import main

__all__ = ["main"]
