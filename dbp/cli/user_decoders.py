"""`--decoder mine.py:Mine`: a user's class, from a file that the command line names."""

import hashlib
import inspect
import linecache
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from dbp.codes import CoupledCode
from dbp.decoders import Decoder, UserDecoder, make_decoder
from dbp.errors import InputError, unknown_name
from dbp.formats.text.encoding import read_text
from dbp.sim.running.settings import DECODER_FILE
from dbp.sim.running.tasks import checked_messages
from dbp.specs import parse_bool


def load_decoder(spec: str, code: CoupledCode, soft: bool = False) -> Any:
    """Return a built-in decoder or a file's. With `soft`, its results must hold LLRs."""
    if match := DECODER_FILE.fullmatch(spec):
        return FileDecoder(
            match[1], match[2] or "", match[3] or "", read_text(match[1]), code, soft
        )
    return make_decoder(spec, code)


def _keywords(kind: type, options: str) -> dict[str, Any]:
    """Read a=1,b=2 as arguments of a class, with their names spelled as there."""
    parameters = [*inspect.signature(kind.__init__).parameters.values()][2:]  # type: ignore[misc]
    defaults = {p.name: p.default for p in parameters if p.kind is not p.VAR_KEYWORD}
    keywords = {}
    for item in options.split(","):
        key, equals, text = map(str.strip, item.partition("="))
        if not equals or key in keywords:
            raise InputError(
                f"Give each option once, as NAME=VALUE, unlike {item!r}. "
                "For several values, repeat --decoder."
            )
        if key not in defaults and len(defaults) == len(parameters):
            raise unknown_name(f"option of {kind.__name__}", key, defaults)
        keywords[key] = _value(key, text, defaults.get(key))
    return keywords


def _value(key: str, text: str, default: object) -> Any:
    """A value is of its default's kind if that is text or a truth value, and else as it looks."""
    if isinstance(default, bool):
        return parse_bool(key, text)
    if isinstance(default, str):
        return text
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


class FileDecoder:
    """A class made as `name(code, **options)`. Workers get the file's text, and need no file."""

    def __init__(
        self, path: str, name: str, options: str, text: str, code: CoupledCode, soft: bool
    ) -> None:
        self._arguments = path, name, options, text, code, soft
        self._path, self._code, self._soft = path, code, soft
        digest = hashlib.sha256(text.encode()).hexdigest()[:12]
        module = sys.modules[f"dbp_user_{digest}"] = ModuleType(f"dbp_user_{digest}")
        module.__file__ = path
        linecache.cache[path] = len(text), None, text.splitlines(True), path  # for tracebacks
        with self._showing_errors():
            exec(compile(text, path, "exec"), vars(module))  # noqa: S102 (named by the user)
        names = [key for key, value in vars(module).items() if isinstance(value, type)]
        if name not in names:
            raise InputError(
                f"{unknown_name('class', name, names)} Write {path}:CLASS, or with options "
                f"{path}:CLASS:a=1,b=2."
            )
        keywords = _keywords(getattr(module, name), options) if options else {}
        with self._showing_errors():
            self._decoder = getattr(module, name)(code, **keywords)
            # The digest keeps the results of an edited file apart from the earlier ones.
            self.settings = f"{getattr(self._decoder, 'settings', name)}@{name}-{digest}"
            if keywords:  # the class may not name them itself
                self.settings += ":" + ",".join(f"{k}={v}" for k, v in sorted(keywords.items()))
            self.revision = getattr(self._decoder, "revision", 0)

    def __reduce__(self) -> tuple:
        return FileDecoder, self._arguments

    def decode(self, llr: Any, first_frame: int | None = None) -> Any:
        """Return the class's result. With `first_frame`, add what `dbp decode` needs of one."""
        ours = isinstance(self._decoder, Decoder | UserDecoder)
        with self._showing_errors():
            result = self._decoder.decode(*([llr, first_frame] if ours and first_frame else [llr]))
        if first_frame is None:
            return result
        if self._soft and getattr(result, "llr", None) is None:
            raise InputError(f"The decoder in {self._path} gives no LLRs. Choose another --output.")
        message = checked_messages(result, (len(llr), self._code.k))
        defaults = {"codeword": self._code.encode(message), "llr": None, "error_probability": None}
        fields = {key: getattr(result, key, default) for key, default in defaults.items()}
        told = getattr(result, "converged", None)
        converged = np.broadcast_to(True if told is None else told, len(llr))
        return SimpleNamespace(message=message, converged=converged, **fields)

    @contextmanager
    def _showing_errors(self) -> Iterator[None]:
        """Turn an exception into a message with its traceback, less the frames of this file."""
        try:
            yield
        except (Exception, SystemExit) as error:
            report = traceback.TracebackException.from_exception(error)
            report.stack[:] = [frame for frame in report.stack if frame.filename != __file__]
            in_file = any(frame.filename == self._path for frame in report.stack)
            if isinstance(error, InputError) and not in_file:
                raise  # dbp's own verdict, as on bad LLRs
            details = "".join(report.format()).rstrip()
            raise InputError(f"The decoder in {self._path} failed.\n{details}") from None
