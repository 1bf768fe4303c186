"""pyarrow 19.0.0 refuses footers that other versions read."""

import subprocess
import sys

import pyarrow.parquet as pq
from conftest import PROJECT, sweep

# test/python/run installs it here, apart from the pyarrow that pandas uses.
OLD_PYARROW = PROJECT / "bin" / "venv" / "old-pyarrow"

COUNT_ROWS = """
import sys
sys.path.insert(0, sys.argv[1])
import pyarrow, pyarrow.parquet
assert pyarrow.__version__ == "19.0.0", pyarrow.__version__
for path in sys.argv[2:]:
    print(pyarrow.parquet.read_table(path).num_rows)
"""

# The jobs with a = -1 fail.
EVERY_TABLE = """profile = true
[problem]
initial = "sqrt(a) * sin(pi*x)"
[observe]
x = 0.5
[grid]
beta = 2
a = [1, -1]
cells = 4
[refine]
tolerance = 1e-3
"""


def test_pyarrow_19_reads_every_table(tmp_path):
    (tmp_path / "grid.toml").write_text(EVERY_TABLE)
    sweep("submit", tmp_path / "grid.toml", "--out", tmp_path / "refined", status=1)
    sweep("submit", PROJECT / "examples" / "fit.toml", "--out", tmp_path / "fit")
    paths = sorted(tmp_path.rglob("*.parquet"))
    tables = {path.parent.name if path.name.startswith("part-") else path.stem for path in paths}
    assert tables == {"runs", "profiles", "probes", "failures", "refinements", "fits"}

    command = [sys.executable, "-c", COUNT_ROWS, OLD_PYARROW, *paths]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert [int(count) for count in done.stdout.split()] == [pq.read_table(path).num_rows for path in paths]
