from typing import NamedTuple

import numpy as np
import pytest

from dbp.cli import main


class Output(NamedTuple):
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder and check its status.

    Only `command` is split at spaces. The frames `given` are first saved as in.txt.
    """
    monkeypatch.chdir(tmp_path)

    def run(command, *arguments, given=None, status=0):
        if given is not None:
            np.savetxt("in.txt", np.atleast_2d(given), "%.17g")
        with pytest.raises(SystemExit) as stop:
            main([*command.split(), *map(str, arguments)])
        output = Output(*capsys.readouterr())
        assert stop.value.code == status, output.err
        return output

    return run
