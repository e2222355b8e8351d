"""Hex, packed and complex input, the amplitude of samples, and frames that arrive one by one."""

import os
import queue
import re
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from dbp.channels import MODULATIONS, modulate
from dbp.cli import coding
from dbp.codes import load_code
from dbp.formats import frames as frame_files
from tests.cli.test_coding import TURBO, table

POCSAG_SYNC = 0x7CD215D8
MESSAGES = np.random.default_rng(1).integers(2, size=(200, 12))


def test_the_sync_word_of_pocsag_gives_its_first_21_bits(run, tmp_path):
    remainder = POCSAG_SYNC >> 1
    while remainder.bit_length() > 10:
        remainder ^= 0b11101101001 << (remainder.bit_length() - 11)
    assert (remainder, POCSAG_SYNC.bit_count() % 2) == (0, 0)
    bits = " ".join(f"{POCSAG_SYNC:032b}")
    (tmp_path / "hex").write_text(f"{POCSAG_SYNC:X}\n{POCSAG_SYNC ^ 0x4100:#x}\n")
    (tmp_path / "raw").write_bytes(POCSAG_SYNC.to_bytes(4))
    assert run("decode ebch:32,21 hex --hex --decoder bdd").out == f"{bits[:41]}\n" * 2
    assert run("decode ebch:32,21 raw --dtype packed --decoder bdd").out == f"{bits[:41]}\n"
    for flag in ("--hard", ""):
        assert "--hex" in run(f"decode ebch:32,21 hex {flag} --decoder bdd", status=2).err
    (tmp_path / "digits").write_text(f"{POCSAG_SYNC:X}")
    assert "not look raw" in run("decode ebch:32,21 digits --dtype packed --decoder bdd").err
    (tmp_path / "message").write_text("7CD210")
    assert run("encode ebch:32,21 message --hex").out == f"{bits}\n"


def test_complex_text_is_decoded_by_its_real_part(run, tmp_path):
    (tmp_path / "y").write_text("0.9+0.1i,-1.1+0.2i,0.8-0.1i\n")
    result = run("decode repetition:3 y --sigma 1", *TURBO)
    assert (result.out, result.err) == ("0\n", "")
    llr = table(run("decode repetition:3 y --sigma 1 --output llr", *TURBO))
    np.testing.assert_allclose(llr, [[2 * (0.9 - 1.1 + 0.8)] * 3], atol=1e-4)


def capture(modulation, sigma, messages=MESSAGES):
    sent = modulate(load_code("golay:24").encode(messages), modulation)
    return sent + sigma * np.random.default_rng(2).normal(size=(*sent.shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("amplitude", [0.1, 0.6, 8000])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_a_wrong_amplitude_is_named_with_a_remedy_that_works(run, modulation, amplitude):
    samples = amplitude * capture(modulation, 0.01)
    dtype = "complex-int16" if amplitude > 1 else "complex64"
    samples.view(float).astype("<i2" if amplitude > 1 else "<f4").tofile("y")
    command = f"decode golay:24 y --dtype {dtype} --modulation {modulation} --decoder turbo"
    refused = (modulation, amplitude) in {("16qam", 0.1), ("64qam", 0.1)} or (
        "qam" in modulation and amplitude > 1
    )
    for level in (["--esn0", 37], ["--sigma", 0.01 * amplitude]):
        notes = run(command, *level, status=2 * refused).err
        (found,) = re.findall(r"--amplitude ([\d.e+]*\d)", notes)
        assert float(found) == pytest.approx(amplitude, rel=0.04)
        result = run(command, *level, "--amplitude", found)
        np.testing.assert_array_equal(table(result), MESSAGES)
        assert "warning" not in result.err
    assert "amplitude" in run(command, "--esn0", 37, "--amplitude", 1).err


@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
def test_the_amplitude_is_the_unit_of_the_samples_and_of_their_noise(run, modulation):
    np.save("unit.npy", capture(modulation, 0.5))
    np.save("y.npy", 20 * capture(modulation, 0.5))
    command = f"decode golay:24 --modulation {modulation} --output llr --decoder turbo"
    expected = table(run(command, "unit.npy", "--sigma", 0.5))
    for level in (["--sigma", 10], ["--variance", 100], ["--esn0", 10 * np.log10(2)]):
        found = table(run(command, "y.npy", "--amplitude", 20, *level))
        np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_soft_range_holds_for_both_parts_of_a_sample(run):
    parts = capture("qpsk", 0.05).view(float)
    np.save("unit.npy", parts)
    np.save("offset.npy", 127.5 + 127.5 * parts)
    command = "decode golay:24 --modulation qpsk --sigma 1 --output llr --decoder turbo"
    found = table(run(command, "offset.npy", "--soft-range", "255:0"))
    np.testing.assert_allclose(found, table(run(command, "unit.npy")), atol=1e-3)
    beyond = run(command, "in.txt", "--soft-range", "255:0", given=[9] * 23 + [300], status=2)
    assert "position 23 is 300" in beyond.err


def test_a_variance_that_holds_the_amplitude_draws_no_warning(run):
    np.save("y.npy", 20 * capture("bpsk", 1.1).real)
    assert "warning" not in run("decode golay:24 y.npy --variance 24.2", *TURBO).err
    assert "amplitude of about 20" in run("decode golay:24 y.npy --sigma 22", *TURBO).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--amplitude 2", "noise level"),
        ("--amplitude 0 --sigma 1", "--amplitude must"),
        ("--amplitude 2 --sigma 1 --hard", "Give one"),
        ("--hex --dtype int8", "--dtype packed"),
    ],
)
def test_flags_that_do_not_fit_are_refused(run, flags, message):
    assert message in run(f"decode spc:3 in.txt {flags}", given=[1, 1, 0], status=2).err


@contextmanager
def answering(monkeypatch, ends, command, *arguments, **flags):
    """Run a command on a pipe or terminal. Give a function that writes, and its batches."""
    answers = queue.Queue()

    @contextmanager
    def collecting(*_):
        yield lambda batch: answers.put(batch.tolist())

    monkeypatch.setattr(frame_files, "writing_frames", collecting)
    with open(ends[0]) as stdin, open(ends[1], "wb", buffering=0) as keys:
        monkeypatch.setattr(sys, "stdin", stdin)
        thread = threading.Thread(target=command, args=arguments, kwargs=flags, daemon=True)
        thread.start()
        try:
            yield keys.write, answers
        finally:
            keys.write(b"\x04") if stdin.isatty() else keys.close()
            thread.join(30)
        assert not thread.is_alive()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("device", ["pipe", "terminal"])
@pytest.mark.parametrize(
    ("command", "flags", "dialogue"),
    [
        (coding.encode, {}, {"1 0\n": [1, 0, 1], "11\n\n# next\n": [1, 1, 0], "0,1\n": [0, 1, 1]}),
        (coding.decode, {}, {"title\n-2 3 -1\n": [1, 0], "2 -3 -1\n": [0, 1]}),
        (coding.decode, {}, {"[-2, 3, -1]\n": [1, 0], "[2, -3, -1]\n": [0, 1]}),
        (coding.decode, {"hexadecimal": True}, {"a\n": [1, 0], "6\n": [0, 1]}),
    ],
)
def test_each_line_is_answered_before_the_next(monkeypatch, device, command, flags, dialogue):
    ends = os.pipe() if device == "pipe" else os.openpty()[::-1]
    flags = flags | ({"decoder": "turbo"} if command is coding.decode else {})
    with answering(monkeypatch, ends, command, "spc:3", "-", **flags) as (write, answers):
        for line, answer in dialogue.items():
            write(line.encode())
            assert answers.get(timeout=30) == [answer]


def test_a_string_of_ones_is_answered_at_once(monkeypatch):
    arguments = coding.decode, "repetition:3", "-", "turbo"
    with answering(monkeypatch, os.pipe(), *arguments, hard=True) as (write, answers):
        write(b"111\n")
        assert answers.get(timeout=30) == [[1]]


def test_lines_that_arrive_together_make_one_batch(monkeypatch):
    with answering(monkeypatch, os.pipe(), coding.encode, "spc:3", "-") as (write, answers):
        write(b"10\n" * 150 + b"0")
        assert answers.get(timeout=30) == [[1, 0, 1]] * 150
        write(b"1\n")
        assert answers.get(timeout=30) == [[0, 1, 1]]
