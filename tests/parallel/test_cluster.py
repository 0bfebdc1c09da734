"""Against a real scheduler and worker processes, which the tests start on loopback."""

import functools
import itertools
import json
import logging
import operator
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

distributed = pytest.importorskip("distributed")

from novorlike.cli import jobs  # noqa: E402
from novorlike.cli.main import main  # noqa: E402
from novorlike.errors import ClusterError  # noqa: E402
from novorlike.parallel import cluster  # noqa: E402
from novorlike.runs.journal import Journal  # noqa: E402
from novorlike.sequencing.model import shipped_models  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Machines:
    """A scheduler and its workers, in a folder that holds none of the command's files."""

    def __init__(self, folder):
        self.folder, self.processes, self.workers = folder, [], {}
        contact = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", contact)
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(contact.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    def start(self, role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment))
        return self.processes[-1]

    def add_worker(self):
        self.start("worker", self.address, "--nthreads", "1", "--no-nanny")

    def fill(self, count):
        """Start workers until there are `count`."""
        for _ in range(count - sum(each.poll() is None for each in self.processes[1:])):
            self.add_worker()
        self.client.wait_for_workers(count, timeout=120)

    def kill(self, worker):
        pid = self.client.run(os.getpid, workers=[worker])[worker]
        (process,) = (each for each in self.processes if each.pid == pid)
        process.kill()
        process.wait()

    def shipments(self):
        """What each worker holds of ours, and whether it has been put to use."""
        held = self.client.run(
            lambda dask_worker: {
                name: plugin.function is not None
                for name, plugin in dask_worker.plugins.items()
                if name.startswith("novorlike")
            }
        )
        return list(held.values())

    def stop(self):
        self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    machines = Machines(tmp_path_factory.mktemp("cluster"))
    yield machines
    machines.stop()


@pytest.fixture
def long_run(simulated_mgf, tmp_path):
    path = tmp_path / "run.mgf"
    path.write_text(simulated_mgf.read_text() * 80 + "BEGIN IONS\nPEPMASS=500\nEND IONS\n")
    return str(path)


def test_killing_a_worker_loses_and_doubles_no_row(machines, long_run, tmp_path, monkeypatch):
    command = ["predict", long_run, "--top", "2", "--effort", "fast", "--threads", "1", "-o"]
    assert main([*command, str(tmp_path / "local.csv")]) == 0
    machines.fill(2)
    seen, added = [], itertools.count()

    def add(journal, batch, real=Journal.add):
        if next(added) >= 8 and not seen:
            busy = [worker for worker, own in machines.client.processing().items() if own]
            if busy:
                seen.extend(machines.shipments())
                machines.kill(busy[0])
        real(journal, batch)

    monkeypatch.setattr(Journal, "add", add)
    monkeypatch.setattr(jobs, "rows_of", None)  # only the workers make rows
    assert main([*command, str(tmp_path / "remote.csv"), "--scheduler", machines.address]) == 0
    assert (tmp_path / "remote.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()
    assert len(seen) == 2 and seen[0].keys() == seen[1].keys() and len(seen[0]) == 1
    assert machines.shipments() == [{}]  # one worker is left, and nothing of ours on it


def test_a_model_travels_once_for_all_runs(machines, simulated_mgf, tmp_path, monkeypatch):
    machines.fill(1)
    monkeypatch.chdir(tmp_path)  # the workers cannot open these relative names
    shutil.copy(shipped_models()["lowres"], "mine.npz")
    shutil.copy(simulated_mgf, "a.mgf")
    shutil.copy(simulated_mgf, "b.mgf")
    sent = []

    def ship(self, pickled, real=cluster._Shipment.__init__):
        sent.append(pickled)
        real(self, pickled)

    monkeypatch.setattr(cluster._Shipment, "__init__", ship)
    command = ["predict", "a.mgf", "b.mgf", "--model", "mine.npz", "-o"]
    assert main([*command, "remote.csv", "--scheduler", machines.address]) == 0
    assert main([*command, "local.csv"]) == 0
    assert Path("remote.csv").read_bytes() == Path("local.csv").read_bytes()
    assert len(sent) == 1


def test_a_classic_engine_stays_itself_on_the_workers(machines, simulated_mgf, capfd):
    machines.fill(1)
    command = ["predict", str(simulated_mgf), "--engine", "y-ion", "-o", "-"]
    assert main(command) == 0
    local = capfd.readouterr().out
    assert main([*command, "--scheduler", machines.address]) == 0
    assert capfd.readouterr().out == local and local.count(",y-ion,") == 40


def test_training_gives_the_same_model(machines, simulated_mgf, tmp_path, monkeypatch):
    machines.fill(1)
    maps = []
    real = cluster.Cluster.map
    monkeypatch.setattr(cluster.Cluster, "map", lambda *given: maps.append(1) or real(*given))
    command = ["train", str(simulated_mgf), "--base", "highres", "--threads", "1", "-o"]
    assert main([*command, str(tmp_path / "local.npz")]) == 0 and not maps
    assert main([*command, str(tmp_path / "remote.npz"), "--scheduler", machines.address]) == 0
    assert maps and (tmp_path / "remote.npz").read_bytes() == (tmp_path / "local.npz").read_bytes()


def test_work_in_flight_is_bounded_and_faults_come_back(machines):
    machines.fill(1)
    jobs = itertools.count()
    with cluster.connect(machines.address) as connected:
        results = connected.map(operator.neg, jobs)
        assert list(itertools.islice(results, 20)) == [-number for number in range(20)]
        assert next(jobs) <= 20 + 2 * connected.threads()
        results.close()
        with pytest.raises(ZeroDivisionError):
            list(connected.map(functools.partial(operator.truediv, 1), [1, 0]))


def test_a_worker_of_another_version_is_refused(machines, monkeypatch):
    machines.fill(1)
    with cluster.connect(machines.address) as connected:
        monkeypatch.setattr(cluster, "__version__", "0.0.0")
        with pytest.raises(ClusterError, match=r"Worker .* Install the same version"):
            list(connected.map(operator.neg, [1]))
    monkeypatch.setattr("novorlike.version.__version__", "0.0.0")
    with pytest.raises(ClusterError, match="scheduler has"), cluster.connect(machines.address):
        pass


def test_a_run_outlives_its_last_worker_but_not_its_scheduler(machines, caplog, monkeypatch):
    """This ends the cluster, so it comes last of the tests that use it."""
    machines.fill(1)
    monkeypatch.setattr(cluster, "_RECOUNT_SECONDS", 0.05)
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    with cluster.connect(machines.address) as connected:
        results = connected.map(operator.neg, itertools.count())
        assert next(results) == 0
        for worker in machines.client.nthreads():
            machines.kill(worker)
        machines.add_worker()
        assert list(itertools.islice(results, 30)) == [-number for number in range(1, 31)]
        assert "no workers" in caplog.text
        machines.client.close()
        machines.scheduler.kill()
        with pytest.raises(ClusterError, match="Lost contact"):
            list(results)
    assert "Traceback" not in caplog.text


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{}", "", "nonsense://127.0.0.1:{}"])
def test_a_wrong_address(address, simulated_mgf, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # ours, and not listening
        flags = [
            "-o",
            str(tmp_path / "a.csv"),
            "--scheduler",
            address.format(deaf.getsockname()[1]),
        ]
        assert main(["predict", str(simulated_mgf), *flags]) == 1
    assert "Cannot reach a Dask scheduler" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_without_dask_the_remedy_is_named(simulated_mgf, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    flags = ["-o", str(tmp_path / "a.csv"), "--scheduler", "unused"]
    assert main(["predict", str(simulated_mgf), *flags]) == 2
    assert "pip install" in capsys.readouterr().err
