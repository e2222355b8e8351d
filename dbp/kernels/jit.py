"""How every kernel is compiled and cached."""

import hashlib
import logging
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import event

logger = logging.getLogger("dbp.compile")


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use, and cache it on disk."""
    return _cached(partial(numba.njit, nogil=True), function)


def bare_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that allocates nothing, and so runs without reference counts on its arrays."""
    return _cached(partial(numba.njit, nogil=True, _nrt=False), function)


def summing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be reordered, which lets them vectorize."""
    return _cached(partial(numba.njit, nogil=True, fastmath={"reassoc"}), function)


def callback(function: Callable[..., Any], signature: Any, variant: str) -> Any:
    """Compile one `variant` of `function` now, for kernels to call at its `.address`."""
    return _cached(partial(numba.cfunc, signature), function, variant)


def _cached(compiler: Callable[..., Any], function: Callable[..., Any], variant: str = "") -> Any:
    # numba notices changes to the function's own file alone, and two processes that add variants
    # to one cache index can mix them up. So the sources and the variant go into the cache's name.
    identity = _source_digest(function.__module__) + variant
    function.__qualname__ += "_" + hashlib.sha256(identity.encode()).hexdigest()[:16]
    try:
        return compiler(cache=True, error_model="numpy")(function)
    except RuntimeError:  # no writable cache folder
        return compiler(error_model="numpy")(function)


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
        name for name in map(str, origins - {module_name}) if name.startswith("dbp.kernels.")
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
