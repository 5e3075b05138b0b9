"""Reading and writing files. Every failure that a user can mend is a ValueError."""

from .arrays import read_text_or_array
from .notes import Caution
from .options import ReadOptions, add_reading_arguments
from .output_paths import atomic_output, check_output_path
from .series import Input, NamedSeries, read_input
from .strict_json import to_strict_json
from .writing import TABLE_SUFFIXES, write_table

__all__ = [
    "TABLE_SUFFIXES",
    "Caution",
    "Input",
    "NamedSeries",
    "ReadOptions",
    "add_reading_arguments",
    "atomic_output",
    "check_output_path",
    "read_input",
    "read_text_or_array",
    "to_strict_json",
    "write_table",
]
