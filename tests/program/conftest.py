import pytest
from support import block

from poroelastic.cli.main import main


@pytest.fixture
def write_case(tmp_path):
    def write(overrides=None, name="case.toml"):
        path = tmp_path / name
        path.write_text(
            block(0.15, overrides={"probes.c": [0.4, 0.6]} | (overrides or {})).to_toml()
        )
        return path

    return write


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """The command line within this process: (status, standard output, standard error)."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(list(map(str, words))), *capsys.readouterr())
