"""Calibration files: JSON, with a line for each histogram."""

import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from dbp.errors import InputError
from dbp.formats.files import FilePath, display_name, open_output
from dbp.formats.text.encoding import read_text
from dbp.sim.analysis.calibration import EDGES, Calibration
from dbp.sim.points import COUNTS, Point

_FORMAT = "dbp-calibration-1"


def read_calibrations(path: FilePath) -> list[Calibration]:
    """Return the histograms in a file that `calibrate` wrote.

    Args:
        path: The file.

    Examples:
        >>> _ = dbp.sim.calibrate("golay:24", "list", ebn0=1, max_frames=50, out="golay.json")
        >>> dbp.sim.read_calibrations("golay.json")
        [<Calibration golay:24, list, awgn 1 dB: ... predicted in 50 frames>]
    """
    text = read_text(path)
    try:
        record = json.loads(text)
        if record["format"] == _FORMAT:
            return [_parse(entry) for entry in record["histograms"]]
    except (ValueError, TypeError, KeyError, OverflowError):
        pass
    raise InputError(
        f"{display_name(path)} is not an intact file of the format {_FORMAT}, which `calibrate` "
        "writes. Choose another file."
    )


class HistogramFile:
    """Histograms by their identities, with one for each of `blanks`, kept at `path` if given.

    `points` has their totals as they were last written, which is where a run continues.
    """

    def __init__(self, path: FilePath | None, blanks: Iterable[Point]) -> None:
        self._path = path
        stored = read_calibrations(path) if path and Path(path).expanduser().is_file() else []
        self.histograms = known = {each.point.identity: each for each in stored}
        for blank in blanks:
            found = known.get(blank.identity, Calibration(blank))
            known[blank.identity] = replace(found, point=blank)
        self._write()  # a bad path shows before the work

    def record(self, points: Iterable[Point]) -> None:
        """Replace the file if it lacks frames of these. The earlier one survives any failure."""
        if any(point.frames > self.points[point.identity].frames for point in points):
            self._write()

    def _write(self) -> None:
        self.points: dict[tuple, Point] = {}
        for key, each in self.histograms.items():
            counts: dict = {
                "frames": int(each.frames.sum()),
                "frame_errors": int(each.errors.sum()),
            }
            self.points[key] = replace(each.point, **counts, seconds=each.seconds)
        if self._path is not None:
            filled = (each for each in self.histograms.values() if each.frames.any())
            lines = ",\n".join(json.dumps(_entry(each)) for each in filled)
            with open_output(self._path) as file:
                file.write(f'{{"format": "{_FORMAT}", "histograms": [\n{lines}\n]}}\n'.encode())


def _entry(calibration: Calibration) -> dict:
    names = asdict(calibration.point)
    for unused in (*COUNTS, "seconds", "error_frames", "estimate"):
        del names[unused]
    return {
        "point": names,
        "seconds": round(calibration.seconds, 6),
        "frames": calibration.frames.tolist(),
        "errors": calibration.errors.tolist(),
        "predicted": [float(f"{value:.9g}") for value in calibration.predicted],
    }


def _parse(entry: dict) -> Calibration:
    frames, errors, predicted = (
        np.array(entry[name], dtype).reshape(len(EDGES))
        for name, dtype in (("frames", np.int64), ("errors", np.int64), ("predicted", float))
    )
    if not ((errors >= 0) & (errors <= frames) & (predicted >= 0)).all():
        raise ValueError("impossible counts")
    return Calibration(Point(**entry["point"]), frames, errors, predicted, float(entry["seconds"]))
