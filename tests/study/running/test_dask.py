"""Studies on a real scheduler and two worker processes on loopback, each in a folder of its own."""

import json
import os
import subprocess
import sys
import time

import pandas as pd
import pytest
from distributed import Client
from test_studies import BUDGET, INSTANCES, RESULT, field

import pm_scheduling as pms
from pm_scheduling.study.store import Store


@pytest.fixture
def cluster(tmp_path):
    processes = []

    def start(name, *arguments):
        (tmp_path / name).mkdir()
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        processes.append(subprocess.Popen(command, cwd=tmp_path / name, stderr=subprocess.DEVNULL, env=os.environ))

    try:
        card, deadline = tmp_path / "scheduler.json", time.time() + 60
        start("scheduler", "scheduler", "--port", "0", "--scheduler-file", str(card))
        while not (card.exists() and card.read_text().endswith("}")) and time.time() < deadline:
            time.sleep(0.1)
        address = json.loads(card.read_text())["address"]
        for name in ("one", "two"):
            start(name, "worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_results_even_if_a_worker_is_killed(cluster, tmp_path, monkeypatch, cli):
    address, workers = cluster
    local = pms.compare(field(), INSTANCES, 4, BUDGET).runs[RESULT]
    pd.testing.assert_frame_equal(pms.compare(field(), INSTANCES, 4, BUDGET, scheduler=address).runs[RESULT], local)

    save, saved = Store.save, []

    def save_and_kill(store, key, record):
        save(store, key, record)
        saved.append(key)
        if len(saved) == 3:
            workers[0].kill()

    monkeypatch.setattr(Store, "save", save_and_kill)
    study = pms.compare(field(), INSTANCES, 4, BUDGET, scheduler=address, store=tmp_path / "store")
    pd.testing.assert_frame_equal(study.runs[RESULT], local)
    assert workers[0].wait(10) != 0 and len(saved) == 32

    done = cli(
        "compare", "paper_006", "--algorithm", "msa", "--seeds", 2, "--evaluations", 50_000, "--scheduler", address
    )
    assert done.exit_code == 0 and "21.53" in done.stdout


def test_one_thread_does_the_work_and_a_run_that_kills_it_is_listed(python):
    code = """
import os, dask, distributed, pm_scheduling as pms
def signs(plan, rng):
    raise ValueError(os.getpid())
dask.config.set({"distributed.scheduler.allowed-failures": 0})
options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
with distributed.LocalCluster(**options, scheduler_kwargs={"dashboard": False}) as cluster:
    field = {"dies": pms.MSA([[lambda plan, rng: os._exit(1)]]), "sound": pms.MSA(), "signs": pms.MSA([[signs]])}
    study = pms.compare(field, "paper_010", 1, ("n_eval", 500), scheduler=cluster.scheduler_address)
died, signed = study.failures["error"]
print(*study.runs["algorithm"], "worker process died" in died, int(signed.split()[-1]) != os.getpid())
"""
    assert python(code).stdout == "sound True True\n"
