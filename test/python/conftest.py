"""Results directories in every state, written by the real binary."""

import os
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
SWEEP = PROJECT / "bin" / "sweep"
# These variables would send a test to its user's own broker.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("NATS_")}
PATIENCE_SECONDS = 120

# The problem has no alpha, so that column is null. With 100,000 values of beta it takes minutes.
DIFFUSION = """problem = "diffusion"
profile = true
[grid]
beta = {{ from = 1.1, to = {last_beta}, step = 0.000008 }}
cells = [32, 64, 128]
"""


def sweep(*args: str | Path, status: int = 0) -> str:
    done = subprocess.run([SWEEP, *args], env=ENVIRONMENT, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done.stdout


def is_midway(results: Path) -> bool:
    """Reports whether rows are stored and the next file is half written."""
    runs = results / "runs"
    return (runs / "part-000001.parquet").exists() and any(runs.glob(".*.sweep-draft"))


@contextmanager
def frozen_midway(folder: Path) -> Iterator[Path]:
    """Holds a long sweep still in the middle of a file, and kills it afterwards."""
    grid, results = folder / "long.toml", folder / "results"
    grid.write_text(DIFFUSION.format(last_beta=1.9))
    command = [SWEEP, "submit", grid, "--out", results, "--workers", "1", "--quiet"]
    with subprocess.Popen(command, env=ENVIRONMENT) as submit:
        try:
            deadline = time.monotonic() + PATIENCE_SECONDS
            while True:
                assert submit.poll() is None and time.monotonic() < deadline, "the sweep was never seen midway"
                if is_midway(results):
                    submit.send_signal(signal.SIGSTOP)
                    os.waitpid(submit.pid, os.WUNTRACED)
                    if is_midway(results):
                        break
                    submit.send_signal(signal.SIGCONT)
                time.sleep(0.005)  # A new file sends no event, so this polls.
            yield results
        finally:
            submit.kill()


@pytest.fixture(scope="session")
def table2(tmp_path_factory: pytest.TempPathFactory) -> Path:
    results = tmp_path_factory.mktemp("table2")
    sweep("submit", PROJECT / "examples" / "table2.toml", "--out", results)
    return results


@pytest.fixture(scope="session")
def figure1(tmp_path_factory: pytest.TempPathFactory) -> Path:
    results = tmp_path_factory.mktemp("figure1")
    sweep("submit", PROJECT / "examples" / "figure1.toml", "--out", results)
    return results


@pytest.fixture(scope="session")
def running(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Path]:
    with frozen_midway(tmp_path_factory.mktemp("running")) as results:
        yield results


@pytest.fixture(scope="session")
def resumed(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A sweep that was killed, and then given a short grid with one more mesh."""
    folder = tmp_path_factory.mktemp("resumed")
    with frozen_midway(folder) as results:
        parts = len(list(results.glob("runs/part-*")))
    grid = folder / "short.toml"
    grid.write_text(DIFFUSION.format(last_beta=1.10008).replace("[32,", "[16, 32,"))
    sweep("submit", grid, "--out", results, "--quiet")
    assert len(list(results.glob("runs/part-*"))) > parts
    return results


@pytest.fixture(scope="session")
def format1() -> Path:
    return PROJECT / "test" / "e2e" / "testdata" / "format-1"


@pytest.fixture(scope="session")
def copied_by_macos(resumed: Path, tmp_path_factory: pytest.TempPathFactory) -> Path:
    """On a foreign disk, macOS puts an AppleDouble file beside each of ours."""
    results = shutil.copytree(resumed, tmp_path_factory.mktemp("macos") / "results")
    for path in list(results.rglob("*.parquet")):
        path.with_name("._" + path.name).write_bytes(b"\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X".ljust(4096, b"\x00"))
    return results
