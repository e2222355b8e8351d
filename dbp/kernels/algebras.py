"""What flows along the edges in a lane-vectorized pass. An element is a tuple of vectors."""

from itertools import combinations_with_replacement

from dbp.kernels.vector import Vector

Element = tuple[Vector, ...]
FEATURES = 3
FEATURE_PAIRS = tuple(combinations_with_replacement(range(FEATURES), 2))


class SumProduct:
    """Likelihoods: exact BCJR. The other algebras change the sum or the product."""

    width = 1

    def add(self, a: Element, b: Element) -> Element:
        return tuple(x + y for x, y in zip(a, b, strict=True))

    def terms(self) -> list[list[tuple[int, int, int]]]:
        """For each part of a product, its terms as (sign, part of a, part of b)."""
        return [[(1, 0, 0)]]

    def multiply(self, a: Element, b: Element, plus: Element | None = None) -> Element:
        """a * b + plus."""
        parts = []
        for index, terms in enumerate(self.terms()):
            total = plus[index] if plus else None
            for sign, i, j in terms:
                left = a[i] if sign > 0 else -a[i]
                total = left * b[j] if total is None else left.times_plus(b[j], total)
            assert total is not None
            parts.append(total)
        return tuple(parts)


class MaxProduct(SumProduct):
    """The likeliest path alone: max-log BCJR, without the logarithms."""

    def add(self, a: Element, b: Element) -> Element:
        return (a[0].larger_flow(b[0]),)

    def multiply(self, a: Element, b: Element, plus: Element | None = None) -> Element:
        product = (a[0] * b[0],)
        return self.add(product, plus) if plus else product


class Complex(SumProduct):
    """One frequency of the characteristic function of an additive function."""

    width = 2

    def terms(self) -> list[list[tuple[int, int, int]]]:
        return [[(1, 0, 0), (-1, 1, 1)], [(1, 0, 1), (1, 1, 0)]]


class Moments(SumProduct):
    """The flow, then the first and the joint second numerators of three additive functions."""

    width = 1 + FEATURES + len(FEATURE_PAIRS)

    def terms(self) -> list[list[tuple[int, int, int]]]:
        first = [[(1, 0, i), (1, i, 0)] for i in range(1, 1 + FEATURES)]
        second = [
            [(1, 0, part), (1, part, 0), (1, 1 + i, 1 + j), (1, 1 + j, 1 + i)]
            for part, (i, j) in enumerate(FEATURE_PAIRS, 1 + FEATURES)
        ]
        return [[(1, 0, 0)], *first, *second]


ALGEBRAS = {"sum": SumProduct(), "max": MaxProduct(), "complex": Complex(), "moments": Moments()}
