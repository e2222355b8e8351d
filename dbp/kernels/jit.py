"""How every kernel is compiled and cached."""

import hashlib
import logging
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import event

logger = logging.getLogger("dbp.compile")


def kernel(function: Callable[..., Any], *, variant: str = "") -> Callable[..., Any]:
    """Compile `function` on first use, and cache it on disk where a folder is writable.

    numba notices changes to the function's own file alone, and two processes that add variants to
    one cache index can mix them up. So the sources and the `variant` go into the cache's name.
    """
    identity = _source_digest(function.__module__) + variant
    function.__qualname__ += "_" + hashlib.sha256(identity.encode()).hexdigest()[:16]
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # no writable cache folder
        return numba.njit(function, **options)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that only kernels call, into its callers."""
    return numba.njit(function, error_model="numpy", forceinline=True, no_cpython_wrapper=True)


@cache
def _source_digest(module_name: str) -> str:
    """Hash a kernel module and the kernel modules that it imports from."""
    module = sys.modules[module_name]
    origins = {
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        for value in vars(module).values()
    }
    imported = sorted(
        name for name in origins - {module_name, None} if str(name).startswith("dbp.kernels.")
    )
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    digest.update("".join(map(_source_digest, imported)).encode())
    return digest.hexdigest()


class _CompileNotice(event.Listener):
    """Says once why the first call is slow."""

    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"].__module__.startswith("dbp."):
            self.given = True
            logger.warning("dbp: compiling kernels for this CPU; they are cached for later runs.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
