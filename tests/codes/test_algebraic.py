"""BCH, cyclic, Reed-Solomon and polar codes, against galois and their definitions."""

from functools import reduce
from operator import mul

import galois
import numpy as np
import pytest

from dbp import InputError, TooLargeError, load_code
from dbp.codes import couple, linear_code, polar_code, product_code
from dbp.codes.families.bch import PRIMITIVE
from dbp.formats import read_matrix
from tests.codes.plain import accepts, all_messages, bits, random_messages, rank


def field(degree):
    return galois.GF(
        2**degree,
        irreducible_poly=PRIMITIVE[degree],
        primitive_element=2,
        verify=False,
        compile="python-calculate",
    )


@pytest.mark.parametrize(
    ("spec", "message", "word"),
    [
        ("bch:12,4", "1011", "101110111111"),
        ("cyclic:23,0xC75", "000000000001", "00000000000110001110101"),
        ("cyclic:7,x^3+x+1", "0001", "0001011"),
        ("cyclic:5,0b1011", "01", "01011"),
        ("cyclic:6,0o7", "0001", "000111"),
        ("ebch:8,4", "0001", "00010111"),
    ],
)
def test_worked_examples(spec, message, word):
    assert load_code(spec).encode(bits(message)).tolist() == bits(word)


def test_a_shortened_code_with_an_extended_one_s_length_draws_a_warning():
    with pytest.warns(UserWarning, match="ebch:128"):
        assert load_code("bch:128,64").designed_distance == 17


def test_the_field_polynomials_are_those_of_galois():
    assert {m: int(galois.matlab_primitive_poly(2, m)) for m in PRIMITIVE} == PRIMITIVE


@pytest.mark.parametrize(
    ("n", "k", "distance"),
    [
        (3, 1, 3),
        (7, 4, 3),
        (15, 5, 7),
        (31, 11, 11),
        (63, 39, 9),
        (63, 36, 11),
        (127, 64, 21),
        (255, 231, 7),
        (511, 493, 5),
        (1023, 1003, 5),
    ],
)
def test_bch_encodes_by_the_generator_polynomial_from_galois(n, k, distance):
    alpha = field(n.bit_length())(2)
    factors = {int((alpha**power).minimal_poly()) for power in range(1, distance)}
    generator = reduce(mul, map(galois.Poly.Int, factors))
    code = load_code(f"bch:{n},{k}", max_states=2**10)
    assert (code.n, code.k, code.designed_distance) == (n, n - generator.degree, distance)
    for message in random_messages(code, 3):
        shifted = int("".join(map(str, message)), 2) << (n - k)
        expected = shifted ^ int(galois.Poly.Int(shifted) % generator)
        assert "".join(map(str, code.encode(message))) == f"{expected:0{n}b}"


@pytest.mark.parametrize(
    ("spec", "states"),
    [
        ("bch-pair:63,51", [64, 64]),
        ("bch-pair:63,45", [64, 64, 64]),
        ("bch-pair:63,39", [64, 64, 64, 16]),
        ("bch-pair:63,39,components=2", [4096, 1024]),
        ("bch:127,64", [128] * 9),
    ],
)
def test_bch_splits_into_cyclic_codes(spec, states):
    code = load_code(spec)
    assert [part.trellis.state_counts.max() for part in code.components] == states
    word = code.encode(random_messages(code)[0])
    assert accepts(code, np.roll(word, 5))
    assert not accepts(code, word ^ (np.arange(code.n) < 2))


def test_a_split_bch_code_still_refuses_its_whole_trellis():
    with pytest.raises(TooLargeError, match=r"2\^63"):
        load_code("bch:127,64").trellis()


@pytest.mark.parametrize(("n", "k", "shortening"), [(15, 7, 0), (15, 7, 3), (31, 21, 11)])
def test_bch_encoders_match_galois(n, k, shortening):
    theirs = galois.BCH(n, k, extension_field=field(n.bit_length()))
    code = load_code(f"bch:{n - shortening},{k - shortening}")
    messages = random_messages(code)
    words = np.asarray(theirs.encode(galois.GF2(messages)))
    assert np.array_equal(code.encode(messages), words)
    extended = load_code(f"ebch:{code.n + 1},{code.k}")
    parity = words.sum(axis=1) % 2
    assert np.array_equal(extended.encode(messages), np.column_stack([words, parity]))
    assert (code.designed_distance, extended.designed_distance) == (theirs.d, theirs.d + 1)
    assert accepts(extended, extended.encode(messages[0]))
    assert not accepts(extended, extended.encode(messages[0]) ^ (np.arange(extended.n) < 2))


@pytest.mark.parametrize("spec", ["bch:250,202", "ebch:128,64", "ebch:30,14", "bch-pair:63,45"])
def test_codewords_have_the_zeros_that_the_structure_states(spec):
    code = load_code(spec)
    structure = code.algebraic
    assert structure.radius == (code.designed_distance - 1) // 2
    alpha = field(structure.degree)(2)
    word = code.encode(random_messages(code)[0])
    exponents = structure.exponents[(word == 1) & (structure.exponents >= 0)].astype(int)
    for power in range(1, 2 * structure.radius + 1):
        assert not np.bitwise_xor.reduce(np.asarray(alpha ** (power * exponents)))
    assert code.puncture([0]).algebraic is None


# A search through a thousand random bases of the field finds none smaller.
@pytest.mark.parametrize(
    ("spec", "dimension"),
    [("32,26", 5), ("32,21", 10), ("64,57", 6), ("64,51", 12), ("64,45", 14)],
)
def test_extended_bch_trellises_are_small_also_in_a_product(spec, dimension):
    assert [part.max_states for part in load_code(f"product:ebch:{spec}").components] == [
        2**dimension
    ] * 2


def test_the_extended_bch_code_has_the_published_checks(reference):
    published = read_matrix(reference / "short/ebch_128_64_H.txt")
    generator = load_code("ebch:128,64").generator_matrix().astype(int)
    # The file has the lowest power first.
    order = [*range(126, -1, -1), 127]
    assert not (generator[:, order] @ published.T % 2).any()


@pytest.mark.parametrize(
    ("spec", "n", "k", "first"),
    [("rs:15,11", 15, 11, 1), ("rs:10,6", 15, 11, 1), ("rs:7,5,m=4,first_root=0", 15, 13, 0)],
)
def test_reed_solomon_encoders_match_galois(spec, n, k, first):
    theirs = galois.ReedSolomon(n, k, c=first, field=field(4))
    code = load_code(spec)
    messages = random_messages(code, 4)
    symbols = theirs.field.Vector(messages.reshape(4, -1, 4))
    assert np.array_equal(code.encode(messages), theirs.encode(symbols).vector().reshape(4, -1))


def test_a_galois_code_stands_wherever_a_matrix_or_a_code_does():
    theirs, ours = galois.BCH(15, 7, extension_field=field(4)), load_code("bch:15,7")
    same = [load_code(theirs), linear_code(generator=theirs), linear_code(parity_check=theirs)]
    same.append(couple(15, [(theirs, range(15))]))
    assert {code.fingerprint for code in same} == {ours.fingerprint}
    assert str(load_code(theirs).algebraic) == str(ours.algebraic)
    assert product_code(theirs).fingerprint == product_code(ours).fingerprint
    with pytest.raises(InputError, match="rs:15,11"):
        load_code(galois.ReedSolomon(15, 11, field=field(4)))


def transform(degree):
    return reduce(np.kron, [np.array([[1, 0], [1, 1]])] * degree)


def test_the_default_polar_code_follows_the_polarization_weight():
    # The binary digits weigh 1, 1.19, 1.41 and 1.68.
    order = [0, 1, 2, 4, 8, 3, 5, 6, 9, 10, 12, 7, 11, 13, 14, 15]
    for k in range(1, 17):
        rows = transform(4)[sorted(order[-k:])]
        assert np.array_equal(load_code(f"polar:16,{k}").generator_matrix(), rows)


def test_pac_is_a_convolution_and_then_the_transform():
    code = load_code("pac:128,64")
    message = random_messages(code)[0]
    v = np.zeros(128, int)
    v[[place for place in range(128) if place.bit_count() >= 4]] = message
    u = np.convolve(v, bits("1011011"))[:128]
    assert np.array_equal(code.encode(message), u @ transform(7) % 2)


def test_the_reed_muller_profile_gives_the_reed_muller_code():
    generators = [
        load_code(spec).generator_matrix() for spec in ("polar:32,16,profile=rm", "rm:2,5")
    ]
    assert rank(np.vstack(generators)) == 16


@pytest.mark.parametrize(
    "text",
    [
        "7 6\n5 3",
        "0,0,0,1,0,1,1,1",
        "00010111",
        "# worst first\n0 1 2 4 8 3 5 6 9 10 12 7 11 13 14 15",
    ],
)
def test_a_profile_file_holds_places_a_mask_or_a_sequence(tmp_path, text):
    (tmp_path / "profile.txt").write_text(text)
    code = load_code("polar:8,4,profile=file:profile.txt", folder=tmp_path)
    assert np.array_equal(code.generator_matrix(), transform(3)[[3, 5, 6, 7]])
    assert code.encode(all_messages(4))[1:].sum(axis=1).min() == 4


@pytest.mark.parametrize(
    ("spec", "problem"),
    [
        ("bch:63,50", "57, 51, 45, 39, 36, 30, 24, 18, 16, 10, 7, 1"),
        ("ebch:128,65", "71, 64, 57"),
        ("bch:250,200", "shortened from 255.*210, 202, 194"),
        ("bch:32,21", "ebch:32,K"),
        ("ebch:3,1", "from 4"),
        ("cyclic:24,0xC75", "period 23.*23, 46"),
        ("cyclic:11,0xC75", "at least 12"),
        ("cyclic:23,5343", "0o23"),
        ("cyclic:23,0x63A", "0xc75"),
        ("rs:15,15", "from 1 to 14"),
        ("rs:20,10,m=4", "5, 6"),
        ("polar:100,50", "64, 128"),
        ("polar:8,9", "from 1 to 8"),
        ("polar:8,4,profile=nr", "5g, file:PATH, pw, rm"),
        ("polar:2048,4,profile=5g", "ends at the length 1024"),
        ("pac:8,4,convolution=133", "1011011"),
    ],
)
def test_bad_parameters_list_the_nearest_valid_ones(spec, problem):
    with pytest.raises(InputError, match=problem):
        load_code(spec)


@pytest.mark.parametrize(
    ("profile", "problem"), [([1, 2], "names 2 places"), ([1, 2, 8], "0 to 7")]
)
def test_bad_profiles_are_refused(profile, problem):
    with pytest.raises(InputError, match=problem):
        polar_code(8, 3, profile)
