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


@pytest.fixture(autouse=True)
def no_flag_is_lost(monkeypatch):
    """An f-string would keep only Python's spelling of the options in a message."""

    def refuse(message, form):
        raise AssertionError(f"join this message with +, not in an f-string: {message!r}")

    monkeypatch.setattr(Message, "__format__", refuse)
