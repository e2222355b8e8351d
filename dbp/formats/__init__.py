"""Reading and writing users' files: matrices, frames and TOML."""

from dbp.formats.matrices import read_matrix, write_matrix
from dbp.formats.toml import read_toml

__all__ = ["read_matrix", "read_toml", "write_matrix"]
