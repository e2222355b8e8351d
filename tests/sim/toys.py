"""Small decoders and channels as a user would write them, and a plain way to count their errors."""

import os
import signal
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

import dbp
from dbp.channels import make_channel
from dbp.sim.frames import FrameSource
from tests.codes.plain import all_messages

CODE = dbp.load_code("hamming:7")


class Nearest:
    """Picks the best codeword on the first `looks` positions, which is ML for all seven."""

    def __init__(self, looks=7):
        self.settings = f"nearest:looks={looks}"
        self.looks = looks
        self.messages = all_messages(4)
        self.symbols = 1.0 - 2.0 * CODE.encode(self.messages)

    def decode(self, llr):
        best = (llr[:, : self.looks] @ self.symbols[:, : self.looks].T).argmax(axis=1)
        iterations = 1 + (llr < 0).sum(axis=1)
        return SimpleNamespace(
            message=self.messages[best], converged=llr[:, 0] > 0, iterations=iterations
        )


DECODERS = [Nearest(5), Nearest(7)]
SETTINGS = {"ebn0": [0, 4, 6], "max_errors": 150, "seed": 7}


class Doomed(Nearest):
    """Kills the first worker that gives it a large batch, and leaves the file `marker`."""

    def __init__(self, marker):
        super().__init__()
        self.marker = marker
        self.parent = os.getpid()

    def decode(self, llr):
        if len(llr) > 500 and os.getpid() != self.parent and not self.marker.exists():
            self.marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return super().decode(llr)


class Witness(Nearest):
    """Appends the LLRs that it is given to a file of its process in `folder`."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def decode(self, llr):
        with open(self.folder / f"{os.getpid()}.llr", "ab") as file:
            file.write(llr.tobytes())
        return super().decode(llr)


class Summing:
    """ML for a repetition code."""

    settings = "summing"

    def decode(self, llr):
        return llr @ np.ones((llr.shape[1], 1), np.float32) < 0


class Laplace:
    def __init__(self, width):
        self.settings = f"laplace:width={width}"
        self.width = width

    def transmit(self, words, rng):
        received = 1.0 - 2.0 * words + rng.laplace(0, self.width, words.shape)
        return (abs(received + 1) - abs(received - 1)) / self.width


def draw(count, ebn0=2, seed=0):
    return FrameSource(CODE, make_channel("awgn", ebn0=ebn0, rate=4 / 7), seed).draw(0, count)


def plain_counts(decoder, frames):
    """Return what a point should hold after these frames."""
    result = decoder.decode(frames.llr)
    bit_errors = (result.message != frames.messages).sum(axis=1)
    wrong = bit_errors > 0
    sent, returned = (
        (frames.llr * (1.0 - 2.0 * CODE.encode(messages))).sum(axis=1)
        for messages in (frames.messages, result.message)
    )
    return {
        "frames": len(wrong),
        "frame_errors": wrong.sum(),
        "bit_errors": bit_errors.sum(),
        "bit_errors_squared": (bit_errors**2).sum(),
        "undetected_errors": (wrong & result.converged).sum(),
        "ml_errors": (returned > sent).sum(),
        "iterations": result.iterations.sum(),
        "error_frames": tuple(np.flatnonzero(wrong)),
    }


def untimed(points):
    return [
        replace(p, seconds=0.0, estimate=p.estimate and replace(p.estimate, seconds=0.0))
        for p in points
    ]


def histogram(found):
    return found.point, found.frames.tolist(), found.errors.tolist(), found.predicted.tolist()


class Bayes(Nearest):
    """ML with its true error probability, or with `boldness` above 1 a lower one."""

    def __init__(self, boldness=1):
        super().__init__()
        self.settings, self.boldness = f"bayes:boldness={boldness}", boldness

    def decode(self, llr):
        result = super().decode(llr)
        scores = self.boldness * llr @ self.symbols.T / 2
        odds = np.exp(np.sort(scores - scores.max(axis=1, keepdims=True)))[:, :-1].sum(axis=1)
        result.error_probability = odds / (1 + odds)
        return result
