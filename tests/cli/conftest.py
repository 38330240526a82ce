import pytest
from typer.testing import CliRunner

from perishsim.cli import build


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(build(), list(words), catch_exceptions=False)
