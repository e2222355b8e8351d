"""Discriminated belief propagation, trellis computations and error-rate simulation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `dbp --help` does not wait for numba.
_PUBLIC = {
    "InputError": "errors",
    "TooLargeError": "errors",
    "Trellis": "trellis",
    "CoupledCode": "codes",
    "load_code": "codes",
    "make_decoder": "decoders",
    "simulate": "sim",
}
__all__ = sorted(_PUBLIC)

if TYPE_CHECKING:
    from dbp.errors import InputError as InputError


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'dbp' has no attribute {name!r}")
    return getattr(import_module(f"dbp.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return __all__
