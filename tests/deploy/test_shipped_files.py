"""The files in deploy/, checked by the programs that read them. test_haproxy.py has HAProxy's."""

import subprocess

import callers
from conftest import BINARY, ROOT


def check(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stderr


def test_prometheus_takes_its_configuration():
    check("promtool", "check", "config", ROOT / "deploy/prometheus.yml")


def test_prometheus_finds_no_fault_in_the_metrics(new_replica, token_file):
    replica = new_replica(f"--token-file={token_file}")
    with callers.channel(replica.address) as opened:
        callers.solve_tiny(opened)
    metrics = replica.get("/metrics")
    assert "conewire_caller_" in metrics
    check("promtool", "check", "metrics", input=metrics)


def test_systemd_takes_the_unit(tmp_path):
    # The program must exist, and is not installed.
    text = (ROOT / "deploy/conewire.service").read_text()
    unit = tmp_path / "conewire.service"
    unit.write_text(text.replace("ExecStart=conewire ", f"ExecStart={BINARY} "))
    # A setting that it does not know is only a warning.
    assert unit.name not in check("systemd-analyze", "verify", unit)
