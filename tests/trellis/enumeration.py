"""Random small trellises, and every quantity on them by listing all paths."""

from functools import cache
from itertools import pairwise, product

import numpy as np
from hypothesis import strategies as st
from scipy.special import logsumexp

from dbp.trellis import ByEdge, BySymbol, Trellis


@cache
def field(q):
    import galois

    return galois.GF(q, compile="python-calculate") if q > 2 else None


def random_matrix(rng, q):
    """Sparse or dense, with zero columns, dependent rows, no rows, or full rank."""
    n = rng.integers(1, 8 if q == 2 else 5)
    matrix = rng.integers(0, q, (rng.integers(0, n + 2), n))
    matrix *= rng.random(matrix.shape) < rng.choice([0.4, 1.0])
    matrix[:, rng.random(n) < 0.15] = 0
    if rng.random() < 0.1:
        matrix = np.eye(n, dtype=int)[rng.permutation(n)]
    return field(q)(matrix) if q > 2 else matrix


def irregular_trellis(rng):
    """Uneven degrees, parallel edges, unused symbols and real c-labels, in shuffled order."""
    counts = [1, *rng.integers(1, 4, rng.integers(0, 4)), 1]
    q = rng.integers(1, 5)
    sections = []
    for sources, targets in pairwise(counts):
        size = max(sources, targets) + rng.integers(0, 4)
        source, target = (rng.permutation(size) % count for count in (sources, targets))
        sections.append((source, target, rng.integers(0, q, size)))
    return Trellis.from_sections(sections, alphabet=rng.normal(size=q))


def paths(trellis, first=0, last=None):
    """Return the edge numbers of all paths from depth `first` to depth `last`, a row each."""
    found = [()]
    for section in range(first, trellis.n if last is None else last):
        found = [
            (*path, edge)
            for path in found
            for edge in range(*trellis.edge_starts[section : section + 2])
            if not path or trellis.edge_target[path[-1]] == trellis.edge_source[edge]
        ]
    return np.array(found, int).reshape(len(found), -1)


def words(trellis):
    return sorted(map(tuple, trellis.edge_symbol[paths(trellis)].tolist()))


def all_vectors(q, length):
    vectors = np.array(list(product(range(q), repeat=length)), int).reshape(q**length, length)
    return field(q)(vectors) if q > 2 else vectors


class Case:
    """A trellis with random λ-labels, some of them zero, and the paths of each of its parts."""

    def __init__(self, seed, kind):
        self.description = f"Case({seed}, {kind!r})"
        self.rng = rng = np.random.default_rng(seed)
        if kind == "irregular":
            trellis = irregular_trellis(rng)
        else:
            build = Trellis.from_generator if rng.random() < 0.5 else Trellis.from_parity_check
            trellis = build(random_matrix(rng, kind))
        self.trellis, self.n, self.q = trellis, trellis.n, len(trellis.alphabet)
        self.position = np.repeat(np.arange(self.n), np.diff(trellis.edge_starts))
        self.paths = paths(trellis)
        self._draw_labels(kind)

    def __repr__(self):
        return self.description

    def _draw_labels(self, kind):
        rng, trellis = self.rng, self.trellis
        spared = self.paths[rng.integers(len(self.paths))]
        zero_rate = rng.choice([0, 0.3])
        if kind == "irregular" and rng.random() < 0.5:
            self.log_label = rng.normal(0, 2, trellis.num_edges)
            zero = rng.random(trellis.num_edges) < zero_rate
            zero[spared] = False
            self.log_label[zero] = -np.inf
            self.llr = ByEdge(self.log_label)
            return
        table = rng.normal(0, 2, (self.n, self.q))
        zero = rng.random(table.shape) < zero_rate
        zero[np.arange(self.n), trellis.edge_symbol[spared]] = False
        table[zero] = -np.inf
        self.llr = table
        if self.q == 2:
            self.llr = table[:, 0] - table[:, 1]
            table = table - table.max(axis=1, keepdims=True)
        self.log_label = table[self.position, trellis.edge_symbol]

    def function(self, integer=False):
        """Return a `w` in one of its three forms, and its value on each edge."""
        rng, trellis = self.rng, self.trellis
        draw = (lambda size: rng.integers(-4, 5, size)) if integer else rng.standard_normal
        form = rng.integers(3)
        if form == 0 and not (integer and (trellis.alphabet % 1).any()):
            w = draw(self.n)
            return w, w[self.position] * trellis.alphabet[trellis.edge_symbol]
        if form == 1:
            values = draw(trellis.num_edges)
            return ByEdge(values), values
        table = draw((self.n, self.q))
        return BySymbol(table), table[self.position, trellis.edge_symbol]

    def parts(self):
        """Yield the name, index and paths of every part."""
        trellis = self.trellis
        yield "total", (), self.paths
        for position, symbol in product(range(self.n), range(self.q)):
            chosen = trellis.edge_symbol[self.paths[:, position]] == symbol
            yield "symbol", (position, symbol), self.paths[chosen]
        for edge, position in enumerate(self.position):
            yield "edge", (edge,), self.paths[self.paths[:, position] == edge]
        for depth, count in enumerate(trellis.state_counts):
            heads, tails = paths(trellis, 0, depth), paths(trellis, depth)
            for state in range(count):
                vertex = (sum(trellis.state_counts[:depth]) + state,)
                ends = trellis.edge_target[heads[:, -1]] == state if depth else [0]
                begins = trellis.edge_source[tails[:, 0]] == state if depth < self.n else [0]
                yield "forward", vertex, heads[ends]
                yield "backward", vertex, tails[begins]

    def log_flow(self, chosen):
        return logsumexp(self.log_label[chosen].sum(axis=1)) if len(chosen) else -np.inf

    def probabilities(self, chosen, given=None):
        """Return P(path) for the `chosen` paths among those `given`; zeros if all impossible."""
        weights = np.exp(self.log_label[chosen].sum(axis=1))
        total = weights.sum() if given is None else np.exp(self.log_flow(given))
        return weights / total if total else weights


seeds = st.integers(0, 2**32)
cases = st.builds(Case, seeds, st.sampled_from([2, 3, 4, "irregular"]))


def close(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance, equal_nan=False)


def bit_rows(rows):
    return np.array([[int(bit) for bit in row] for row in rows])


HAMMING = bit_rows(["1101000", "0110100", "0011010", "0001101"])


def seven_five(k):
    """Return the generator matrix of the terminated (7,5) convolutional code."""
    generator = np.zeros((k, 2 * k + 4), np.uint8)
    for row in range(k):
        generator[row, 2 * row : 2 * row + 6] = 1, 1, 1, 0, 1, 1
    return generator
