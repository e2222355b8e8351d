"""The decoders' mathematics by listing every word: slow, plain and independent of the kernels."""

import numpy as np
from scipy.special import logsumexp

from dbp.codes import couple, linear_code
from tests.codes.plain import all_messages


def codewords(code):
    """Every codeword, over all positions."""
    return code.encode_full(all_messages(code.k))


def likeliest(code, llr):
    """The ML message of each frame."""
    messages = all_messages(code.k)
    return messages[(llr @ code.encode(messages).T.astype(float)).argmin(1)]


def exact(code, llr):
    """The probability that each frame's ML word is wrong, and the posterior LLRs."""
    words = code.encode(all_messages(code.k)).astype(float)
    scores = -llr.astype(float) @ words.T
    weights = np.exp(scores - logsumexp(scores, axis=1, keepdims=True))
    others = np.sort(weights, axis=1)[:, :-1].sum(1)
    return others, np.log((weights @ (1 - words)) / (weights @ words))


def component_words(component):
    trellis = component.trellis
    paths = [(0, ())]
    for i in range(trellis.n):
        edges = range(trellis.edge_starts[i], trellis.edge_starts[i + 1])
        paths = [
            (trellis.edge_target[e], (*bits, trellis.edge_symbol[e]))
            for state, bits in paths
            for e in edges
            if trellis.edge_source[e] == state
        ]
    return np.array([bits for _, bits in paths], np.uint8)


def posterior(words, llr, combine=logsumexp):
    score = -(words @ llr)
    return np.array(
        [
            combine(np.where(bit == 0, score, -np.inf)) - combine(np.where(bit, score, -np.inf))
            for bit in words.T
        ]
    )


def extended(code, llr):
    full = np.zeros(code.length)
    full[code.sent] = llr
    return full


def propagate(code, llr, iterations, parallel=False, scale=1.0, damping=0.0, combine=logsumexp):
    """Textbook belief propagation; returns the beliefs of the sent bits."""
    r = extended(code, llr)
    messages = np.zeros((len(code.components), code.length))
    extrinsics = messages.copy()
    belief = r.copy()
    for _ in range(iterations):
        before = messages.copy()
        for index, component in enumerate(code.components):
            seen = before if parallel else messages
            at = component.positions
            prior = (r + seen.sum(0) - seen[index])[at]
            extrinsic = posterior(component_words(component), prior, combine) - prior
            extrinsics[index, at] = extrinsic
            messages[index, at] = damping * messages[index, at] + (1 - damping) * scale * extrinsic
            belief[at] = prior + extrinsic
    return (r + extrinsics.sum(0) if parallel else belief)[code.sent]


def conditionals(code, r, messages, common):
    """For each common position: (words, probabilities) without a code, then per component and bit.

    The words cover the common positions, with the position itself set to 0.
    """
    total = r + messages.sum(0)
    for j, position in enumerate(common):
        keep = np.arange(len(common)) != j
        free = all_messages(len(common))
        uncoded = free * keep, _normalized(-(free @ total[common]))
        given = []
        for index, component in enumerate(code.components):
            at = list(component.positions)
            words = component_words(component)
            score = -(words @ (total - messages[index])[at])
            part = words[:, [at.index(p) for p in common]]
            rows = [words[:, at.index(position)] == x for x in (0, 1)]
            given.append([(part[row] * keep, _normalized(score[row])) for row in rows])
        yield uncoded, given


def _normalized(score):
    return np.exp(score - logsumexp(score))


def distribution_correction(code, r, messages, common, labels, cells, cyclic, floor):
    def histogram(words, probabilities):
        u = (words @ labels) % cells if cyclic else np.bitwise_xor.reduce(words * labels, axis=1)
        return np.bincount(u, probabilities, cells)

    corrections = []
    for free, given in conditionals(code, r, messages, common):
        base = (histogram(*free) + floor) ** (len(given) - 1)
        sums = [(np.prod([histogram(*g[x]) for g in given], 0) / base).sum() for x in (0, 1)]
        corrections.append(np.log(sums[0] + floor**2 / 100) - np.log(sums[1] + floor**2 / 100))
    return np.array(corrections)


def mean_and_covariance(words, probabilities, features):
    u = words @ features
    mean = probabilities @ u
    return mean, (u - mean).T * probabilities @ (u - mean)


def gaussian_correction(code, r, messages, common, features):
    corrections = []
    for free, given in conditionals(code, r, messages, common):
        logs = []
        for x in (0, 1):
            terms = [(1 - len(given), free), *((1, g[x]) for g in given)]
            precision, shift, constant = np.zeros((3, 3)), np.zeros(3), 0.0
            for power, distribution in terms:
                mean, covariance = mean_and_covariance(*distribution, features)
                inverse = np.linalg.inv(covariance + np.eye(3))
                precision += power * inverse
                shift += power * inverse @ mean
                constant += power * (np.linalg.slogdet(inverse)[1] - mean @ inverse @ mean)
            if np.linalg.eigvalsh(precision).min() <= 0:
                break
            gain = shift @ np.linalg.solve(precision, shift) - np.linalg.slogdet(precision)[1]
            logs.append((constant + gain) / 2)
        corrections.append(np.tanh(logs[0] - logs[1]) if len(logs) == 2 else 0.0)
    return np.array(corrections)


def random_coupling(rng, length, components, checks=2, private=0, punctured=()):
    """Components on `length` common positions and `private` own ones, with no constant bit."""
    while True:
        parts = []
        for index in range(components):
            own = length + index * private + np.arange(private)
            matrix = rng.integers(0, 2, (checks, length + private))
            positions = rng.permutation(np.r_[np.arange(length), own])
            parts.append((linear_code(parity_check=matrix), positions))
        try:
            code = couple(length + components * private, parts, punctured=list(punctured))
        except ValueError:
            continue
        if codewords(code).any(0).all():
            return code


def noisy_frames(code, ebn0_db, count, seed=0):
    """Messages and their LLRs on the AWGN channel."""
    rng = np.random.default_rng(seed)
    messages = rng.integers(0, 2, (count, code.k), dtype=np.uint8)
    variance = code.n / code.k / 2 / 10 ** (ebn0_db / 10)
    noise = np.sqrt(variance) * rng.standard_normal((count, code.n))
    return messages, (2 / variance * (1.0 - 2.0 * code.encode(messages) + noise)).astype(np.float32)


def frame_errors(decoder, messages, llr):
    return int((decoder.decode(llr).message != messages).any(1).sum())
