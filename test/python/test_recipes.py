"""Runs the recipes as they stand in docs/results.md, and compares them with `sweep report`."""

import csv
import math
import re
from collections import defaultdict
from datetime import UTC, datetime

import pandas as pd
import polars as pl
import pytest
from conftest import PROJECT, sweep

pytestmark = pytest.mark.filterwarnings("ignore:The '(fastparquet|future.infer_string)' .* is deprecated")


def python_blocks(text):
    return re.findall(r"```python\n(.*?)```", text, re.DOTALL)


PAGE = (PROJECT / "docs" / "results.md").read_text(encoding="utf-8")
RECIPES = {
    library: python_blocks(re.search(rf"^### {library}\n(.*?)(?=^##|\Z)", PAGE, re.DOTALL | re.MULTILINE)[1])
    for library in ("pandas", "Polars")
}


def records(frame):
    """Gives a frame's rows as dictionaries, with None for null."""
    if isinstance(frame, pl.DataFrame):
        return frame.to_dicts()
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


@pytest.fixture(params=["pyarrow", "fastparquet", "Polars"])
def reader(request):
    if request.param == "Polars":
        yield "Polars"
    else:
        with pd.option_context("io.parquet.engine", request.param):
            yield "pandas"


@pytest.fixture
def run_recipes(reader, tmp_path, monkeypatch):
    """Runs one library's recipes with the given directories in place of the page's two, and returns their variables."""

    def run(table2, figure1):
        (tmp_path / "results").mkdir()
        (tmp_path / "results" / "table2").symlink_to(table2)
        (tmp_path / "results" / "figure1").symlink_to(figure1)
        monkeypatch.chdir(tmp_path)
        variables = {}
        for recipe in RECIPES[reader]:
            exec(recipe, variables)  # noqa: S102 - the recipes are the code under test
        return variables

    return run


def report(results, *flags):
    """Gives the report's cells by alpha, beta and cells."""
    cells = csv.DictReader(sweep("report", results, "--format", "csv", *flags).splitlines())
    return {(number(cell["alpha"]), float(cell["beta"]), int(cell["cells"])): cell for cell in cells}


def number(text):
    return float(text) if text else None


def check_runs(frame, cells):
    """Wants the report's rows and parameters exactly, and returns each row with its cell."""
    rows = records(frame)
    keys = [(row["alpha"], row["beta"], row["cells"]) for row in rows]
    assert len(keys) == len(cells) > 0 and set(keys) == set(cells)
    pairs = [(row, cells[key]) for row, key in zip(rows, keys)]
    for row, cell in pairs:
        assert (row["problem"], row["scheme"], row["steps"]) == (cell["problem"], cell["scheme"], int(cell["steps"]))
        for name in ("k_alpha", "k_beta", "length", "t_end", "h", "tau"):
            assert row[name] == float(cell[name])
    return pairs


def check_errors_and_orders(frame, results):
    pairs = check_runs(frame, report(results))
    assert any(cell["order"] for _, cell in pairs)
    for row, cell in pairs:
        assert row["cn_err_max"] == float(cell["error"])
        assert row["order"] == (pytest.approx(float(cell["order"]), rel=1e-12) if cell["order"] else None)


def check_profiles(frame, jobs):
    """Recomputes from each profile what the solver put in its row."""
    profiles = defaultdict(list)
    for node in records(frame):
        profiles[node["job_id"]].append(node)
    assert len(profiles) == jobs
    for nodes in profiles.values():
        row = nodes[0]
        nodes.sort(key=lambda node: node["x"])
        assert [node["x"] for node in nodes] == pytest.approx([i * row["h"] for i in range(row["cells"] + 1)], rel=1e-14)
        assert max(abs(node["cn"]) for node in nodes) == row["u_max"]
        assert row["h"] * math.fsum(node["cn"] for node in nodes) == pytest.approx(row["mass"], rel=1e-12)
        if row["cn_err_max"] is None:
            assert all(node["exact"] is None for node in nodes)
        else:
            assert max(abs(node["exact"] - node["cn"]) for node in nodes) == pytest.approx(row["cn_err_max"], abs=1e-16)


def test_every_python_block_of_the_page_is_run():
    assert all(RECIPES.values())
    assert RECIPES["pandas"] + RECIPES["Polars"] == python_blocks(PAGE)


def test_finished(run_recipes, table2, figure1):
    variables = run_recipes(table2, figure1)
    check_errors_and_orders(variables["runs"], table2)
    check_profiles(variables["profiles"], jobs=1)
    assert (len(variables["runs"]), len(variables["profiles"])) == (45, 315)

    # The first entry of the paper's Table 2, found by the decimals that were typed.
    (first,) = (row for row in records(variables["runs"]) if (row["alpha"], row["beta"], row["cells"]) == (0.1, 1.2, 8))
    assert first["cn_err_max"] == pytest.approx(2.8322e-5, abs=1e-9)
    # fastparquet leaves out the time zone.
    assert abs(datetime.now(UTC) - first["finished_at"].replace(tzinfo=UTC)).total_seconds() < 3600


def test_every_error_column(run_recipes, table2, figure1):
    runs = run_recipes(table2, figure1)["runs"]
    for stage in ("cn", "rem1", "rem2"):
        for norm in ("max", "l2", "signed"):
            for row, cell in check_runs(runs, report(table2, "--stage", stage, "--norm", norm)):
                assert row[f"{stage}_err_{norm}"] == float(cell["error"])


@pytest.mark.parametrize("state", ["running", "resumed", "copied_by_macos"])
def test_interrupted(run_recipes, state, request):
    results = request.getfixturevalue(state)
    variables = run_recipes(results, results)
    check_errors_and_orders(variables["runs"], results)
    check_profiles(variables["profiles"], jobs=len(variables["runs"]))


def test_format_1(run_recipes, format1):
    variables = run_recipes(format1, format1)
    pairs = check_runs(variables["runs"], report(format1))
    check_profiles(variables["profiles"], jobs=2)
    # It has no exact solution, so the report's order comes from diff1.
    (coarse, _), (fine, cell) = pairs
    assert math.log2(coarse["diff1_max"] / fine["diff1_max"]) == pytest.approx(float(cell["order"]), rel=1e-12)
    assert [(row["a"], row["cn_err_max"], row["order"]) for row, _ in pairs] == [(-1, None, None)] * 2


def test_failures_of_format_1(reader, format1):
    library = pl if reader == "Polars" else pd
    failures = records(library.read_parquet(format1 / "failures.parquet"))
    assert sorted((row["alpha"], row["a"], row["cells"]) for row in failures) == [(None, 0.5, 4), (None, 0.5, 8)]
    assert all("t / (x - a)" in row["reason"] for row in failures)
