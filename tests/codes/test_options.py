"""Options of codes: declared once, and never idle in silence."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from dbp import load_code

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("spec", "option"),
    [
        ("conv:7,5,k=4", "puncture=11/11"),
        ("conv:7,5,k=1", "puncture=1111/1110"),
        ("lte:40", "puncture=1/1/1"),
        ("serial:outer=7/5,inner=7/5,k=4", "outer_puncture=11"),
        ("conv:7,5,k=4", "invert=00"),
        ("conv:1,1,k=4", "termination=truncated"),
        ("lte:40,bits=60", "buffer=150"),
        ("polar:8,8", "profile=rm"),
    ],
)
def test_an_option_that_does_nothing_says_so(spec, option):
    with pytest.warns(UserWarning, match=f"{option.partition('=')[2]}.* does nothing"):
        code = load_code(f"{spec},{option}")
    assert code.fingerprint == load_code(spec).fingerprint


@pytest.mark.parametrize(
    ("spec", "option"),
    [
        ("conv:7,5,k=2", "puncture=1111/1110"),
        ("conv:7,5,k=4", "invert=01"),
        ("conv:7,5,k=4", "termination=truncated"),
        ("lte:40,bits=130", "buffer=150"),
        ("polar:128,64", "profile=rm"),
    ],
)
def test_an_option_that_works_is_silent(spec, option):
    assert load_code(f"{spec},{option}").fingerprint != load_code(spec).fingerprint


@pytest.mark.parametrize(
    ("spec", "default"),
    [
        ("rs:7,5", "m=auto"),
        ("rs:7,5", "first_root=1"),
        ("lte:40", "rv=none"),
        ("spc:3", "crc=none"),
    ],
)
def test_a_default_may_be_typed_as_it_is_listed(spec, default):
    assert load_code(f"{spec},{default}").fingerprint == load_code(spec).fingerprint


def test_the_recipe_of_the_manual_adds_a_family_by_one_file(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/own-code.md").read_text("utf-8")
    (tmp_path / "simplex.py").write_text(re.search(r"```py\n(.*?)```", manual, re.DOTALL)[1])
    script = f"""
import pkgutil
walk = pkgutil.iter_modules
def with_the_new_file(path=None, prefix=""):
    if path and path[0].endswith("families"):
        path.append({str(tmp_path)!r})
    return walk(path, prefix)
pkgutil.iter_modules = with_the_new_file
import dbp, dbp.cli
print(dbp.codes.low_weights(dbp.load_code("simplex:3,copies=2")).counts)
print(dbp.load_code("simplex:4,crc=0x3"))
for spec in "simplex:3,copy=2", "simplex:3,copies=0":
    try:
        dbp.load_code(spec)
    except dbp.InputError as error:
        print(error)
dbp.cli.main(["list", "simplex"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    shown = " ".join(done.stdout.split())
    assert done.returncode == 0, done.stderr
    for expected in "{8: 7}", "n=15, k=3", "mean 'copies'", "from 1 to 64, not 0", "Default: 1.":
        assert expected in shown
