"""Runs the programs as they stand in docs/programs.md, and reads a program's tables."""

import os
import re
import shutil
import subprocess
import sys

import duckdb
import pandas as pd
import polars as pl
import pytest
from conftest import ENVIRONMENT, PROJECT, SWEEP, sweep

PAGE = (PROJECT / "docs" / "programs.md").read_text(encoding="utf-8")
GRID = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.mark.parametrize(
    ("heading", "file", "tool", "keys"),
    [
        ("Python", "decay.py", sys.executable, f"python = ['{sys.executable}']"),
        ("C", "decay.c", "cc", ""),
        ("Fortran", "decay.f90", "gfortran", ""),
        ("MATLAB or Octave", "decay.m", "octave-cli", "persistent = true"),
    ],
    ids=["Python", "C", "Fortran", "Octave"],
)
def test_the_guides_program_shows_its_order(tmp_path, heading, file, tool, keys):
    if not shutil.which(tool) and not os.environ.get("CI"):
        pytest.skip(f"NOT RUN: it needs {tool}")
    section = PAGE.split(f"\n## {heading}\n\n")[1].split("\n## ")[0]
    (tmp_path / file).write_text(re.search(r"```\w+\n(.*?)```", section, re.DOTALL)[1], encoding="utf-8")
    if build := re.search(r"Build this with\s+`(.*?)`", section):
        subprocess.run(build[1].split(), cwd=tmp_path, check=True)
    program = re.search(r"`(.*?)`", section)[1]
    grid = tmp_path / "grid.toml"
    grid.write_text(re.sub(r"command = .*", lambda _: f"{program}\n{keys}\ntimeout = '1m'", GRID))
    sweep("submit", grid, "--out", tmp_path / "results")
    sweep("report", tmp_path / "results", "--expect-order", re.search(r"shows\sorder\s(\d)", section)[1])


READERS = {
    "pyarrow": lambda folder: pd.read_parquet(folder, engine="pyarrow"),
    "fastparquet": lambda folder: pd.read_parquet(folder, engine="fastparquet"),
    "Polars": lambda folder: pl.read_parquet(folder / "*.parquet").to_pandas(),
    "DuckDB": lambda folder: duckdb.read_parquet(str(folder / "*.parquet")).df(),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("program")
    (folder / "f.py").write_text(
        "import os\n"
        "def f(n, word, observe):\n"
        "    os.write(1, b'job %d \\xff' % n)\n"
        "    return {'y': None if n == 2 else 1 / (3 - n), 'u': [n * t for t in observe['t']]}\n"
    )
    (folder / "grid.toml").write_text(
        "[program]\nfunction = 'f.py:f'\noutputs = ['y']\n[observe]\nt = [1, 2]\n[grid]\nn = [1, 2, 3]\nword = { text = ['007'] }\n"
    )
    command = [SWEEP, "submit", folder / "grid.toml", "--out", folder / "results"]
    assert subprocess.run(command, env=ENVIRONMENT, capture_output=True, check=False).returncode == 1
    return folder / "results"


@pytest.mark.filterwarnings("ignore:The '(fastparquet|future.infer_string)' .* is deprecated")
@pytest.mark.parametrize("library", READERS)
def test_a_programs_tables_are_read(results, library):
    runs, logs, probes = (READERS[library](results / table) for table in ("runs", "logs", "probes"))
    joined = runs.merge(logs, on="job_id").sort_values("n")
    assert joined[["n", "word", "log"]].to_numpy().tolist() == [[1, "007", "job 1 \ufffd"], [2, "007", "job 2 \ufffd"]]
    assert joined["y"].fillna(-1).tolist() == [0.5, -1]
    assert len(logs) == 3
    assert logs["log"].str.contains("ZeroDivisionError").sum() == 1
    assert sorted(zip(probes["t"], probes["u"], strict=True)) == [(1, 1), (1, 2), (2, 2), (2, 4)]
