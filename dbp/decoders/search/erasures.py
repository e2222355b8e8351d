"""Frames of nothing but erasures and known bits, which elimination decodes exactly."""

import math

import numpy as np

from dbp.decoders.base.ranking import most_reliable_first
from dbp.decoders.base.reprocessing import can_eliminate
from dbp.decoders.search.inquiry import Inquiry
from dbp.kernels.gf2.erasures import Erasures, solve_erasures
from dbp.kernels.gf2.pivoting import allocate_pivots


def settle_erased(inquiry: Inquiry) -> None:
    """Settle those frames of this kind that are still open, if their known bits fit a codeword."""
    rows = np.flatnonzero(inquiry.erased & (inquiry.unseen > -np.inf))
    if not len(rows) or not can_eliminate(inquiry.network):
        return
    llr, code = inquiry.llr[rows].astype(np.float32), inquiry.network.tableau
    io = Erasures(
        llr=llr,
        ranking=most_reliable_first(llr),
        words=np.empty(llr.shape, np.uint8),
        open=np.empty(llr.shape, np.bool_),
        freedom=np.empty(len(llr), np.int64),
    )
    solve_erasures(code, io, code.copy(), allocate_pivots(code))
    fits = ((io.words == (llr < 0)) | (llr == 0)).all(1)
    rows, freedom = rows[fits], io.freedom[fits].clip(max=1000)
    inquiry.propose(rows, io.words[fits])
    # The 2^f - 1 other solutions are as likely as this one, and an open bit differs in 2^(f-1).
    with np.errstate(divide="ignore"):
        inquiry.listed[rows] = np.log(2.0**freedom - 1)
    inquiry.unseen[rows], inquiry.settled[rows] = -np.inf, True
    if inquiry.soft:
        share = -math.log(2) - np.log1p(-(0.5 ** freedom.clip(1)))
        inquiry.shares[rows] = np.where(io.open[fits], share[:, None], -np.inf)
