import numpy as np
import pytest

from sk_covar.cli import main
from tests.data import small_panel


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Run a command in a folder that holds panel.csv; give its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    prices = 100 * np.exp(small_panel().cumsum() / 100)
    prices.assign(LATE=prices["A"][600:], DEAD=prices["B"][:900], BRIEF=prices["C"][-2:]).to_csv(
        "panel.csv"
    )

    def run(command, *more):
        return main([*command.split(), *more]), *capsys.readouterr()

    return run
