import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

import pm_scheduling as pms

os.environ["MPLBACKEND"] = "agg"
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    from click.testing import CliRunner

    from pm_scheduling.cli import main

    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def python(tmp_path):
    """Run code in a new interpreter, and return what it did."""

    def run(code, cwd=tmp_path, **environment):
        done = subprocess.run(
            [sys.executable, "-c", code],
            cwd=cwd,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


@pytest.fixture
def read(tmp_path):
    """Save a table of jobs, and perhaps one of setups, and read them."""

    def read(jobs, setups=None, codec="utf-8", **options):
        (tmp_path / "jobs.csv").write_bytes(jobs.encode(codec))
        if setups is not None:
            (tmp_path / "setups.csv").write_bytes(setups.encode(codec))
            options |= {"setups": tmp_path / "setups.csv", "maintenance": [pms.Maintenance("PPM", 5, 60)]}
        return pms.read_instance(tmp_path / "jobs.csv", **options)

    return read
