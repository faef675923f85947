"""`tailwatch serve` with its real Prefect server, which then also hosts the manual's worker."""

import os
import re
import shutil
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest

from tests.desk import DPOT, walk
from tests.flows.processes import eventually, running
from tests.listeners import free_port
from tests.support import COMMAND, tailwatch

ROOT = Path(__file__).parents[2]


def workers_recipe(places):
    """The manual's shell for each of its two terminals, with this test's `places` for its own."""
    manual = (ROOT / "docs" / "operations.md").read_text()
    section = manual.partition("### On a team's Prefect server")[2].partition("\n#")[0]
    for theirs, ours in places.items():
        assert theirs in section
        section = section.replace(theirs, str(ours))
    settings, *terminals = re.findall(r"```console\n(.*?)```", section, flags=re.DOTALL)
    return [["sh", "-ec", settings + terminal] for terminal in terminals]


@pytest.mark.slow
def test_serve_makes_up_a_missed_run_and_hosts_the_manuals_worker_and_stops(desk, other_desk):
    missed = datetime.now(ZoneInfo("Asia/Tokyo")).replace(second=0, microsecond=0)
    missed -= timedelta(hours=1)
    common = f"report = false\n[[models]]\nname = '{DPOT}'\n"
    desk.configure(
        f"{common}[[sources]]\npath = '{desk.write(walk())}'\n"
        f"[schedule]\ncron = '{missed.minute} {missed.hour} * * *'\ntimezone = 'Asia/Tokyo'"
    )
    other_desk.configure(common)
    other_desk.write(walk(days=300))
    port, log = free_port(), desk.folder / "serve.log"

    def find(what, **filters):
        url = f"http://127.0.0.1:{port}/api/{what}/filter"
        return client.post(url, json=filters).json()

    def runs(state):
        only = {"state": {"type": {"any_": [state]}}}
        return find("flow_runs", flow_runs=only, sort="EXPECTED_START_TIME_ASC")

    with (
        httpx.Client(trust_env=False, timeout=60, headers={"Connection": "close"}) as client,
        running([*COMMAND, "serve", "--port", port, "--home", desk.home.folder], log) as serve,
    ):
        eventually(lambda: "Serving" in log.read_text(), log)
        assert "already serves" in tailwatch("serve", "--home", desk.home.folder).stderr

        (run,) = eventually(lambda: runs("COMPLETED"), log)
        assert desk.value("SELECT count(*) FROM forecasts") == 400
        upcoming = eventually(lambda: runs("SCHEDULED"), log)[0]["expected_start_time"]
        assert datetime.fromisoformat(upcoming) == missed.astimezone(UTC) + timedelta(days=1)
        (summary,) = find("artifacts", artifacts={"flow_run_id": {"any_": [run["id"]]}})
        assert summary["data"].startswith("# Tailwatch: ok")
        assert "| forecasts | 400 |" in summary["data"]
        only = {"event": {"prefix": ["tailwatch."]}}
        eventually(
            lambda: (
                {"tailwatch.run.ok", "tailwatch.alert.data"}
                <= {event["event"] for event in find("events", filter=only)["events"]}
            ),
            log,
        )

        worker, deploy = workers_recipe(
            {
                ":4200": f":{port}",
                "/var/lib/tailwatch": other_desk.home.folder,
                "/data/old": other_desk.folder,
            }
        )
        shutil.copytree(ROOT / "deployments", other_desk.folder / "deployments")
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        env, worker_log = os.environ | {"PATH": path}, desk.folder / "worker.log"
        with running(worker, worker_log, env):
            eventually(lambda: find("work_pools"), worker_log)
            subprocess.run(deploy, env=env, cwd=other_desk.folder, check=True)
            eventually(lambda: len(runs("COMPLETED")) == 2, worker_log)
        assert other_desk.value("SELECT count(*) FROM forecasts") == 100
        (nightly,) = find("deployments", deployments={"name": {"any_": ["nightly"]}})
        assert nightly["work_pool_name"] == "tailwatch"
        assert "30 22 * * 1-5" in [each["schedule"]["cron"] for each in nightly["schedules"]]

        children = psutil.Process(serve.pid).children(recursive=True)
        serve.send_signal(signal.SIGTERM)
        assert serve.wait(90) == 0
        _, alive = psutil.wait_procs(children, timeout=5)
        assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []


def test_an_unreachable_server_fails_the_run_and_says_so(desk, webhook):
    desk.configure(f"[alerts]\nnotify = '{webhook.url}'")
    env = {
        "PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api",
        "PREFECT_HOME": str(desk.folder / "prefect"),
        "PREFECT_CLIENT_MAX_RETRIES": "0",
    }
    done = tailwatch("run", desk.write(walk()), "--home", desk.home.folder, env=env)
    assert (done.returncode, len(webhook.received)) == (1, 1)
    assert "PREFECT_API_URL does not answer" in done.stderr
