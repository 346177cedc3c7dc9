"""Reads the files that people have, and writes the files that we hand out."""

from fairwatt.files.folder import Folder, load_folder
from fairwatt.files.options import ReadOptions
from fairwatt.files.reading import read_table
from fairwatt.files.table import KINDS, Kind, Table
from fairwatt.files.writing import instant_text, write_csv

__all__ = [
    "KINDS",
    "Folder",
    "Kind",
    "ReadOptions",
    "Table",
    "instant_text",
    "load_folder",
    "read_table",
    "write_csv",
]
