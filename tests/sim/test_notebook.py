"""What a user meets at the prompt."""

import inspect
import re
import warnings
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import pytest

import dbp
from dbp.errors import InputError
from dbp.sim import Results
from dbp.sim.running.settings import SETTING_NAMES
from tests.sim.toys import CODE, Nearest


def test_every_setting_is_a_typed_keyword():
    parameters = inspect.signature(dbp.simulate).parameters
    assert set(SETTING_NAMES) < set(parameters)
    assert all("Any" not in re.findall(r"\w+", str(p.annotation)) for p in parameters.values())
    with pytest.raises(InputError, match="Did you mean 'max_errors'"):
        dbp.simulate(CODE, ebn0=2, max_error=5)


def test_results_are_a_list_a_table_and_records():
    results = dbp.simulate(CODE, {"<b>": Nearest(5), "ml": Nearest()}, ebn0=2)
    assert isinstance(results, list)
    assert "<td>&lt;b&gt;</td>" in results._repr_html_()
    assert f"<td>{results[1].fer:.2e}</td>" in results._repr_html_()
    first, second = results.records(baseline="ml")
    assert (second["fer_low"], second["fer_high"]) == results[1].fer_interval()
    assert (first["baseline"], first["fer"]) == ("ml", results[0].fer)
    assert Results([replace(results[0], frames=0, frame_errors=0)]).records() == []


def test_a_code_object_of_another_library_goes_to_load_code():
    theirs = SimpleNamespace(G=CODE.generator_matrix())  # as galois has it, without its compiling
    with mock.patch("dbp.sim.running.plan.load_code", return_value=CODE) as load_code:
        [point] = dbp.simulate(theirs, Nearest(), ebn0=2, max_errors=10)
    assert (load_code.call_args.args[0], point.frame_errors) == (theirs, 10)


@pytest.mark.filterwarnings("error")
def test_the_frames_that_warm_a_decoder_up_draw_no_warning():
    class Wary(Nearest):
        def decode(self, llr):
            if len(llr) == 2:
                warnings.warn("These look like bits.", stacklevel=1)  # noqa: TID251
            return super().decode(llr)

    assert dbp.simulate(CODE, Wary(), ebn0=2, max_frames=8)[0].frames == 8


def test_a_channel_that_returns_bits_draws_a_warning():
    channel = SimpleNamespace(settings="wire", transmit=lambda words, rng: words)
    with pytest.warns(UserWarning, match="look like bits"):
        dbp.simulate(CODE, "turbo", channel=channel, max_frames=8)
