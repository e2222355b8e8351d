"""Trellises, and the computations of "Trellis Computations" (arXiv:0711.2873) on them."""

from dbp.trellis.graph import MAX_STATES, check_size
from dbp.trellis.minimal import predict_state_dimensions
from dbp.trellis.trellis import Trellis

__all__ = ["MAX_STATES", "Trellis", "check_size", "predict_state_dimensions"]
