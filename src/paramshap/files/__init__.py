"""Turn users' files into DuckDB tables."""

from paramshap.files.loading import Loaded, load
from paramshap.files.options import ReadOptions
from paramshap.files.sources import TableFiles, find_tables, is_data_file, named_table

__all__ = ["Loaded", "ReadOptions", "TableFiles", "find_tables", "is_data_file", "load", "named_table"]
