"""Running the list decoder's kernel on a batch of frames."""

from collections import Counter
from functools import partial

import numpy as np

from dbp.decoders.base.network import Network
from dbp.decoders.base.posterior import Findings
from dbp.decoders.base.ranking import most_reliable_first
from dbp.decoders.base.reprocessing import basis_work, require_elimination
from dbp.decoders.listing.corrector import AlgebraicCorrector
from dbp.decoders.listing.plan import make_plan
from dbp.kernels.listing.frames import list_frames
from dbp.kernels.listing.space import ListFrames, allocate
from dbp.kernels.simd.tiles import Array, per_thread


def least_list_work(network: Network) -> float:
    """What a frame takes before its first list."""
    return 40 * network.code.n + basis_work(network)


class Lister:
    """Lists codewords in order of their cost on the most reliable positions, until few are left."""

    def __init__(
        self, network: Network, effort: float = 1.0, counted: Counter[int] | None = None
    ) -> None:
        code = network.code
        require_elimination(network, "A list", "Use `dbp` or `turbo`.")
        self._length, self._least_work = network.length, least_list_work(network)
        self._plan = make_plan(network, effort, counted or Counter())
        self._space = per_thread(partial(allocate, self._plan, self._length))
        self._corrector = AlgebraicCorrector(code) if code.algebraic else None

    def run(self, llr: Array, *known: tuple[Array, Array]) -> Findings:
        """Search frames of finite LLRs, (frames, n). Further columns, of unsent bits, are ignored.

        Each of `known` has a word for each frame, and flags for those that are codewords. The
        result is no less likely than any of these, and counts each once. Its `iterations` are zero.
        """
        frames, n = len(llr), len(self._plan.unsent)
        llr = np.require(llr[:, :n], np.float32, ["C", "W"])
        if self._corrector:
            known = self._corrector.run(llr), *known
        starts = np.empty((frames, len(known), n), np.uint8)
        usable = np.empty((frames, len(known)), np.bool_)
        for index, (words, flags) in enumerate(known):
            starts[:, index], usable[:, index] = words[:, :n], flags
        io = ListFrames(
            llr=llr,
            ranking=most_reliable_first(llr),
            start_words=starts,
            is_start=usable,
            words=np.empty((frames, self._length), np.uint8),
            rivals=np.empty(frames),
            unlisted=np.empty(frames),
            work=np.empty(frames),
            shares=np.empty((frames, self._length), np.float32),
            exhausted=np.empty(frames, np.bool_),
        )
        list_frames(self._plan, self._space(), io)
        return Findings(
            word=io.words,
            log_odds=np.log(io.rivals),
            log_shares=np.log(io.shares, out=io.shares),
            exhausted=io.exhausted,
            iterations=np.zeros(frames, np.int32),
            log_unseen=np.log(np.maximum(io.unlisted, 1e-300)),
            work=io.work + self._least_work,
        )
