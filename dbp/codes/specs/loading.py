"""Finding the code that a spec or the path of a code file names."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dbp.codes.constructions.linear import as_code
from dbp.codes.families.declaration import FAMILIES
from dbp.codes.model.arrays import is_galois_code
from dbp.codes.model.coupled import CoupledCode
from dbp.codes.specs.code_files import read_code_file
from dbp.codes.specs.modifications import with_modifications
from dbp.codes.specs.notation import family_code, split_common
from dbp.errors import InputError, unknown_name
from dbp.formats.files import FilePath
from dbp.trellis import MAX_STATES
from dbp.trellis.graph import check_size

_MAX_NESTING = 16


def load_code(
    spec: FilePath | Any, max_states: int | None = None, *, folder: FilePath = "."
) -> CoupledCode:
    """Return the code that a spec or a code file describes.

    Loading builds no large trellis, so any short code loads. The command `dbp list` shows all
    families with their options.

    Args:
        spec: `family:arguments,option=value`, such as `lte:40`, `ebch:128,64`, `polar:64,32`,
            `conv:133,171,k=100` or `parity:H.alist`. Every family takes `crc=`, `shorten_at=` and
            `puncture_at=`. Or the path of a .toml code file, or a binary galois code such as
            `galois.BCH(15, 7)`.
        max_states: The most states for which a component's trellis is built; 2^18 by default.
        folder: Where relative paths in `spec` start.

    Raises:
        dbp.InputError: The spec names no code. The message gives the nearest valid choices.

    Examples:
        >>> dbp.load_code("lte:40")
        <CoupledCode lte:40: n=132, k=40>
        >>> dbp.load_code("polar:128,75,crc=11")
        <CoupledCode polar:128,75,crc=11: n=128, k=64>
    """
    max_states = MAX_STATES if max_states is None else max_states
    check_size(1, 1, max_states)  # refuses a limit below 1
    if is_galois_code(spec):
        return as_code(spec, max_states)
    if not isinstance(spec, str | os.PathLike):
        raise InputError(
            f"load_code takes a spec such as 'lte:40' or a path, not a {type(spec).__name__}. "
            "For a matrix in memory, use dbp.codes.linear_code."
        )
    return _Loader(max_states, Path(folder).expanduser()).load(os.fspath(spec))


@dataclass(frozen=True)
class _Loader:
    """Loads codes whose paths are relative to `folder`."""

    max_states: int
    folder: Path
    depth: int = 0

    def load(self, text: str) -> CoupledCode:
        if self.depth > _MAX_NESTING:
            raise InputError(
                f"Codes are nested more than {_MAX_NESTING} deep. Does a code file name itself?"
            )
        text = text.strip()
        family, _, rest = text.partition(":")
        family, rest = family.strip().lower(), rest.strip()
        inner = replace(self, depth=self.depth + 1)
        plain, common = split_common(text)
        if common:
            code = with_modifications(inner.load(plain), common)
        elif family in FAMILIES:
            code = family_code(family, rest, inner)
        elif text.lower().endswith(".toml"):
            code = read_code_file(self.path(text), replace(inner, folder=self.path(text).parent))
        else:
            raise self._not_a_code(text, family)
        return replace(code, name=f"{family}:{rest}") if family in FAMILIES else code

    def path(self, name: str) -> Path:
        return self.folder / os.path.expanduser(name)

    def _not_a_code(self, text: str, family: str) -> InputError:
        if os.path.isfile(self.path(text)):
            return InputError(
                f"Say what {text} holds: generator:{text} for G, or parity:{text} for H. "
                "A code file's name ends in .toml."
            )
        if re.fullmatch(r"[^:]*\.[A-Za-z]\w*", text):
            return InputError(
                f"There is no file {self.path(text)}. Check the path, and name a matrix as "
                f"generator:{text} for G, or parity:{text} for H."
            )
        return unknown_name("code family", family, FAMILIES)
