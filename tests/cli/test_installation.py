"""The wheel, and the example pipeline's Makefile."""

import os
import shutil
import subprocess
import sys
import zipfile

from tests.formats import samples
from tests.support import ON_PATH, ROOT, STOCKS, edit_table


def test_the_wheel_works_away_from_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    (wheel,) = tmp_path.glob("*.whl")
    assert any(
        name.endswith("share/man/man1/refpts-run.1") for name in zipfile.ZipFile(wheel).namelist()
    )
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "install",
            "--no-deps",
            "--no-index",
            "--target",
            tmp_path / "site",
            wheel,
        ],
        check=True,
        capture_output=True,
    )

    def python(*arguments):
        own_first = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=own_first,
            check=True,
            capture_output=True,
            text=True,
        ).stdout

    assert python("-c", "import refpts_cli; print(refpts_cli.__file__)").startswith(str(tmp_path))
    (tmp_path / "cod.rds").write_bytes(samples.rds(samples.flstock("first")))
    python("-m", "refpts_cli", "import", "cod.rds", "-o", "first")
    assert "first,forecast,wkref,catch,2027" in python("-m", "refpts_cli", "forecast", "first")
    assert "first,classify,wkref,zone,2025" in python("-m", "refpts_cli", "run", "first")
    python("-m", "refpts_cli", "report", "first")
    assert "<h1>first</h1>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_make_reruns_only_what_a_changed_table_affects_and_the_regression_notices(tmp_path):
    folder = shutil.copytree(STOCKS, tmp_path / "stocks", ignore=shutil.ignore_patterns("build"))

    # Under `make -s test`, this make would not echo its commands.
    environment = ON_PATH | {"MAKEFLAGS": ""}

    def make(*targets):
        done = subprocess.run(
            ["make", "STOCKS=medium series", *targets],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
        )
        return done.returncode, [
            line.split()[1:3] for line in done.stdout.splitlines() if line.startswith("refpts")
        ]

    assert make("regression")[0] == 0
    assert make() == (0, [])
    edit_table(folder / "medium/at_age.csv", lambda row: row.update(m=0.25))
    assert make("brp") == (0, [[step, "medium"] for step in ("fit-sr", "blim", "brp")])
    assert make("regression")[0] != 0
