import pickle

import pytest
from hypothesis import HealthCheck, settings

from stskernels._support._messages import Message

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture
def small_chunks(monkeypatch):
    """Make short traces take the path of long ones."""
    monkeypatch.setattr("stskernels._scan._trace.CHUNK", 1000)
    monkeypatch.setattr("stskernels._scan._trace._IN_PLACE", 1)
    monkeypatch.setattr("stskernels._scan._passes._WORTH_THREADS", 0)
    monkeypatch.setattr("stskernels._scan._stream.CHUNK", 10_000)


@pytest.fixture
def written(tmp_path):
    """Write a text to a file, and return its path."""

    def write(text):
        (tmp_path / "log").write_text(text)
        return tmp_path / "log"

    return write


@pytest.fixture(autouse=True)
def no_flag_is_lost(monkeypatch):
    """An f-string would keep only Python's spelling of the options in a message."""

    def refuse(message, form):
        raise AssertionError(f"join this message with +, not in an f-string: {message!r}")

    monkeypatch.setattr(Message, "__format__", refuse)


@pytest.fixture(scope="module")
def client():
    """A real cluster of two processes."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def received(client, monkeypatch):
    """The bytes that reach the client, for each computation."""
    sizes, gather = [], client._gather

    async def counting(*args, **options):
        results = await gather(*args, **options)
        sizes.append(len(pickle.dumps(results)))
        return results

    monkeypatch.setattr(client, "_gather", counting)
    return sizes
