"""Writes a problem for solvers in other languages; docs/export.md defines the layout."""

from benchmark_accel.export.files import check_destination, export

__all__ = ["check_destination", "export"]
