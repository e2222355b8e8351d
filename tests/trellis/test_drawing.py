import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from dbp.errors import TooLargeError
from dbp.trellis import Trellis
from tests.trellis.enumeration import seven_five


def test_every_edge_is_a_curve_of_its_own_and_names_stay_text():
    edges = [("A", r"$\no$", 1), ("A", r"$\no$", -1), (r"$\no$", "B", 1)]
    axes = Figure().subplots()
    assert Trellis.from_edges(edges).draw(axes) is axes
    solid, dashed, vertices = axes.collections
    assert (solid.get_label(), dashed.get_label()) == ("+1", "-1")
    assert [len(lines.get_segments()) for lines in (solid, dashed)] == [2, 1]
    assert not np.allclose(solid.get_segments()[0], dashed.get_segments()[0])
    assert len(vertices.get_offsets()) == 3
    axes.figure.savefig(io.BytesIO())


def test_large_trellis_is_refused():
    with pytest.raises(TooLargeError, match="4096"):
        Trellis.from_generator(seven_five(400)).draw()
