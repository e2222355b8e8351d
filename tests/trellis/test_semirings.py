from collections import Counter
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings

from dbp.errors import InputError
from dbp.trellis import (
    BOOLEAN,
    COUNTING,
    LOG,
    MAX_PLUS,
    MIN_PLUS,
    REAL,
    ByEdge,
    BySymbol,
    Semiring,
    Trellis,
)
from tests.trellis.enumeration import HAMMING, cases, close, seven_five

GAUSSIAN_MOD_7 = Semiring(
    (0, 0),
    (1, 0),
    lambda a, b: ((a[0] + b[0]) % 7, (a[1] + b[1]) % 7),
    lambda a, b: ((a[0] * b[0] - a[1] * b[1]) % 7, (a[0] * b[1] + a[1] * b[0]) % 7),
)
SEMIRINGS = {
    "real": (REAL, lambda rng: rng.normal()),
    "log": (LOG, lambda rng: rng.normal() if rng.random() < 0.9 else -np.inf),
    "max-plus": (MAX_PLUS, lambda rng: rng.normal()),
    "min-plus": (MIN_PLUS, lambda rng: rng.normal()),
    "Boolean": (BOOLEAN, lambda rng: rng.random() < 0.7),
    "counting": (COUNTING, lambda rng: rng.integers(2**40)),
    "pairs": (GAUSSIAN_MOD_7, lambda rng: tuple(rng.integers(7, size=2).tolist())),
}


@pytest.mark.parametrize("name", SEMIRINGS)
@settings(max_examples=15)
@given(case=cases)
def test_numerators_equal_enumeration(name, case):
    (ring, draw), trellis = SEMIRINGS[name], case.trellis
    labels = [draw(case.rng) for _ in range(trellis.num_edges)]
    table = [[draw(case.rng) for _ in range(case.q)] for _ in range(case.n)]
    g = [table[i][x] for i, x in zip(case.position, trellis.edge_symbol, strict=True)]
    numerators = trellis.numerators(ring, ByEdge(labels), BySymbol(table), order=3)
    for part, index, paths in case.parts():
        expected = [ring.zero] * 4
        for path in paths:
            term = reduce(ring.multiply, [labels[edge] for edge in path], ring.one)
            f = reduce(ring.add, [g[edge] for edge in path], ring.zero)
            for m in range(4):
                expected[m], term = ring.add(expected[m], term), ring.multiply(term, f)
        found = reduce(list.__getitem__, index, getattr(numerators, part))
        if isinstance(ring.one, float):
            close(found, expected)
        else:
            assert found == expected


@pytest.mark.parametrize(
    ("ring", "labels", "expected"),
    [
        (REAL, [2, -3], 1),
        (LOG, np.log([2, 3]), pytest.approx(np.log(25))),
        (MAX_PLUS, [2, 3], 6),
        (MIN_PLUS, [2, 3], 4),
        (BOOLEAN, [False, True], True),
        (COUNTING, np.array([2**62, 1]), (2**62 + 1) ** 2),
    ],
)
def test_shipped_semirings_mean_what_they_say(ring, labels, expected):
    trellis = Trellis.from_generator(np.eye(2))
    assert trellis.numerators(ring, BySymbol([labels, labels])).total == [expected]


@pytest.mark.parametrize("order", [0, 1, 2, 4])
@pytest.mark.parametrize("generator", [HAMMING, seven_five(10), seven_five(100)], ids=len)
def test_work_is_linear_in_the_edges_and_within_theorem_2(order, generator):
    calls = Counter()
    ring = Semiring(None, None, lambda a, b: calls.update("+"), lambda a, b: calls.update("*"))
    trellis = Trellis.from_generator(generator)
    edges, vertices = trellis.num_edges, trellis.num_vertices
    nothing = ByEdge([None] * edges)
    numerators = trellis.numerators(ring, nothing, nothing, order)
    calls.clear()  # of the binomial coefficients, which the theorem takes as given
    assert len(numerators.forward) == vertices
    assert calls["*"] == (order**2 + 2 * order + 1) * edges
    assert calls["+"] == (order + 1) * (order + 2) // 2 * edges - (order + 1) * (vertices - 1)
    assert calls.total() <= (1.5 * order**2 + 4.5 * order + 2) * edges
    assert len(numerators.symbol) == trellis.n
    assert calls.total() <= 4 * (1.5 * order**2 + 4.5 * order + 2) * edges


def test_bad_labels():
    trellis = Trellis.from_generator(HAMMING)
    with pytest.raises(InputError, match="Wrap labels"):
        trellis.numerators(REAL, [[1, 1]] * 7)
    with pytest.raises(InputError, match="7 rows of 2"):
        trellis.numerators(REAL, BySymbol([1] * 7))
    with pytest.raises(InputError, match="need a function"):
        trellis.numerators(REAL, BySymbol([[1, 1]] * 7), order=1)


def test_the_name_of_a_semiring_is_refused():
    with pytest.raises(InputError, match="REAL"):
        Trellis.from_generator([[1]]).numerators("real", ByEdge([1, 1]))
