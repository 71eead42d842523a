"""Callers who behave, beside all who do not.

SOAK_SECONDS sets the length, and pytest -s shows the figures.
"""

import collections
import contextlib
import json
import os
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import callers
import grpc
import numpy as np
from conftest import BINARY, MIB, wait_until

import conewire

SECONDS = float(os.environ.get("SOAK_SECONDS", "8"))
MAX_MEMORY, MAX_QUEUED_BYTES = 400 * MIB, 32 * MIB
# What docs/server.md allows beside those two: the idle process, and the messages on their way.
BESIDE_THE_BUDGETS = (100 + 32 + 32 + 64) * MIB


class Mischief:
    """Each method without an underscore is one round of one kind of bad behaviour."""

    def __init__(self, replica):
        self._replica, self._address = replica, replica.address
        self._bulk = b"\x7a\x00" * (24 * MIB)
        self.over = threading.Event()

    def quote_the_log(self):
        callers.check_health_with_timeout(self._address, "Failed accept4")

    def send_bulk(self):
        for method in (callers.HEALTH, callers.INFO):
            for compression in (None, grpc.Compression.Gzip):
                callers.send_bulk(self._address, method, self._bulk, compression)

    def open_idle_sockets(self):
        with contextlib.ExitStack() as stack:
            for _ in range(200):
                stack.enter_context(callers.connect(self._address))
                stack.enter_context(callers.connect(self._replica.http_address))
            self.over.wait(1)

    def fill_the_workers(self):
        with conewire.Client(self._address, token="hog") as client:
            client.solve_many([callers.max_cut(400)] * 4, progress=False, time_limit_seconds=2)

    def hoard_memory(self):
        with conewire.Client(self._address, token="hoarder") as client:
            # The last streams wait for the memory that the first hold.
            closer = threading.Thread(target=lambda: (self.over.wait(10), client.close()))
            closer.start()
            resolvers = []
            with contextlib.suppress(conewire.Error, ValueError):
                while not self.over.is_set():
                    resolvers.append(client.resolver(callers.clipping(3000), max_iterations=1))
                    resolvers[-1].solve()
                    with contextlib.suppress(conewire.InvalidArgumentError):
                        resolvers[0].solve(q=[1.0])
            closer.join()

    def hold_the_queue(self):
        with callers.channel(self._address) as opened, callers.open_upload(opened, "hog") as upload:
            call, send = upload
            for _ in range(MAX_QUEUED_BYTES // MIB):
                send(callers.chunk_of(MIB - 16))
            while not call.done() and not self.over.wait(0.1):
                send(callers.chunk_of(0))

    def stop_reading(self):
        with callers.channel(self._address, ("grpc.http2.bdp_probe", 0)) as opened:
            call = callers.ask_without_reading(opened, "slow")
            self.over.wait(3)
            call.cancel()

    def hang_up(self):
        self._replica.process.send_signal(signal.SIGHUP)

    def _repeat(self, name):
        rounds = 0
        while not rounds or not self.over.wait(0.1):
            with contextlib.suppress(conewire.Error, grpc.RpcError, ConnectionError):
                getattr(self, name)()
            rounds += 1
        return rounds


def resolve_steadily(resolver, over):
    outcomes = collections.Counter()
    while not over.wait(0.02):
        q = np.random.default_rng(outcomes.total()).normal(size=10)
        outcomes[np.allclose(resolver.solve(q=q).x, np.maximum(-q, 0), atol=1e-2)] += 1
    return outcomes


def test_callers_who_behave_lose_nothing(new_replica, spawn, token_file):
    limits = [f"--max-memory={MAX_MEMORY}", f"--max-queued-bytes={MAX_QUEUED_BYTES}"]
    replica = new_replica(f"--token-file={token_file}", *limits, logged=False, open_files=400)
    flags = ["--generate=qp:20", "--generate=lp:200", "--rate=50", "--attempts=1", "--events"]
    command = [BINARY, "load", f"--server={replica.address}", "--token=meek", "--json", *flags]
    tool = spawn([*command, f"--duration={SECONDS}"], stdout=subprocess.PIPE)
    wait_until(lambda: replica.metric("conewire_solve_seconds_count"), "the load has begun")

    mischief = Mischief(replica)
    kinds = [name for name in vars(Mischief) if not name.startswith("_")]
    client = conewire.Client(replica.address, token="meek", retry_seconds=0)
    with client, ThreadPoolExecutor(len(kinds) + 1) as pool:
        resolver = client.resolver(callers.clipping(10))
        resolver.solve()
        resolves = pool.submit(resolve_steadily, resolver, mischief.over)
        rounds = {name: pool.submit(mischief._repeat, name) for name in kinds}
        try:
            time.sleep(SECONDS)
            report = json.loads(tool.communicate(timeout=120)[0])
        finally:
            mischief.over.set()
    peak = replica.peak_resident_bytes()
    print({name: future.result() for name, future in rounds.items()})
    print({key: report[key] for key in ("calls", "verified", "queueSeconds", "latencySeconds")})
    print(f"{resolves.result()[True]} re-solves; peak resident memory {peak / MIB:.0f} MiB")

    assert (tool.returncode, report["errors"], report["verified"]) == (0, {}, report["calls"])
    assert set(resolves.result()) == {True}
    assert peak <= MAX_MEMORY + MAX_QUEUED_BYTES + BESIDE_THE_BUDGETS
    for gauge in ("conewire_reserved_memory_bytes", "conewire_queued_bytes"):
        wait_until(lambda name=gauge: replica.metric(name) == 0, f"{gauge} is 0")
    assert replica.get("/livez") == "alive\n"
    replica.process.terminate()
    assert replica.process.wait(60) == 0
