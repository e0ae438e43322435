"""Turn users' files and frames into DuckDB tables."""

from paramshap.files.frames import drop_frame, register_frame
from paramshap.files.loading import Loaded, load
from paramshap.files.options import ReadOptions
from paramshap.files.rereading import Retyping
from paramshap.files.sources import TableFiles, find_tables, is_data_file, named_table

__all__ = [
    "Loaded",
    "ReadOptions",
    "Retyping",
    "TableFiles",
    "drop_frame",
    "find_tables",
    "is_data_file",
    "load",
    "named_table",
    "register_frame",
]
