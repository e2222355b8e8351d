"""Reading and writing users' files: matrices, frames and TOML."""

from dbp.formats.matrices import read_matrix, write_matrix

__all__ = ["read_matrix", "write_matrix"]
