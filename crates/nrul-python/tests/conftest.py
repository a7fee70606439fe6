"""The `nrul` command, which the package must agree with."""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
Command = Callable[..., subprocess.CompletedProcess[str]]


@pytest.fixture
def command(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Command:
    """Runs $NRUL, or the debug build. It and the test work in a folder of their own."""
    binary = Path(os.environ.get("NRUL", ROOT / "target/debug/nrul")).absolute()
    monkeypatch.chdir(tmp_path)

    def run(*words: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [binary, *words], capture_output=True, text=True, check=False
        )

    return run
