"""Slow, plain references that share no code with the package."""

import csv
from itertools import product

import numpy as np


def bits(text):
    return [int(character) for character in text if character in "01"]


def csv_rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def all_messages(k):
    return np.array(list(product((0, 1), repeat=k)), np.uint8)


def random_messages(code, count=40):
    return np.random.default_rng(1).integers(0, 2, (count, code.k), np.uint8)


def as_set(words):
    return {tuple(word) for word in np.asarray(words).tolist()}


def null_space(parity_check):
    words = all_messages(parity_check.shape[1])
    return as_set(words[~(words @ parity_check.T % 2).any(axis=1)])


def rank(matrix):
    basis = []
    for row in matrix:
        value = int("".join(map(str, row)), 2)
        for other in basis:
            value = min(value, value ^ other)
        if value:
            basis.append(value)
    return len(basis)


def sections(trellis):
    edges = np.stack([trellis.edge_source, trellis.edge_target, trellis.edge_symbol], axis=1)
    return [part.tolist() for part in np.split(edges, trellis.edge_starts[1:-1])]


def paths(trellis):
    """Every path's word, sorted, with repeats."""
    partial = {0: [()]}
    for section in sections(trellis):
        following = {}
        for source, target, symbol in section:
            following.setdefault(target, []).extend((*word, symbol) for word in partial[source])
        partial = following
    return sorted(partial[0])


def accepts(code, word):
    """Whether every component has a path for a word over all positions."""
    for component in code.components:
        states = {0}
        for section, bit in zip(
            sections(component.trellis), word[component.positions], strict=True
        ):
            states = {to for at, to, symbol in section if at in states and symbol == bit}
        if not states:
            return False
    return True


def shift_register(generators, message, feedback=None, tail=True, state=None):
    """Return each step's outputs and the last state, from cells clocked one step at a time."""
    octals = [int(text, 8) for text in [*generators, feedback or "0"]]
    width = max(octals).bit_length()
    *forward, backward = [bits(f"{octal:0{width}b}") for octal in octals]
    cells = list(state or [0] * (width - 1))
    steps = []
    for bit in [*message, *[None] * (width - 1) * tail]:
        fed_back = sum(tap * cell for tap, cell in zip(backward[1:], cells, strict=True))
        cells.insert(0, 0 if bit is None else (int(bit) + fed_back) % 2)
        steps.append([int(np.dot(taps, cells)) % 2 for taps in forward])
        cells.pop()
    return np.array(steps), cells
