"""Comparing what was decoded with what was sent."""

from typing import Any

from dbp.kernels.jit import kernel


@kernel
def count_differences(sent: Any, decoded: Any, out: Any) -> None:
    """Write the number of places in which each row of `decoded` differs from that of `sent`."""
    for frame in range(sent.shape[0]):
        differences = 0
        for j in range(sent.shape[1]):
            differences += sent[frame, j] != decoded[frame, j]
        out[frame] = differences


@kernel
def find_likelier(llr: Any, sent: Any, frames: Any, rivals: Any, out: Any) -> None:
    """Set out[frames[i]] to whether rivals[i] is strictly likelier than sent[frames[i]]."""
    for i, frame in enumerate(frames):
        advantage = 0.0
        for j in range(llr.shape[1]):
            # No branch, which would be unpredictable; the clip keeps 0 · inf away.
            value = max(-1e30, min(1e30, llr[frame, j]))
            advantage += (float(sent[frame, j]) - float(rivals[i, j])) * value
        out[frame] = advantage > 0
