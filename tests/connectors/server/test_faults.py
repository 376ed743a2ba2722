import os
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from fluewatch_connectors import SourceError, SourceUnavailableError
from fluewatch_connectors.server.faults import BusyError, safe_text, with_retries, within
from fluewatch_connectors.server.http import retry_after_s


class Waits(list):
    """In place of an event: notes each wait, and does not wait."""

    def wait(self, seconds):
        self.append(seconds)


def failing(*errors):
    left = list(errors)

    def call():
        if left:
            raise left.pop(0)
        return "answer"

    return call


def test_waits_double_up_to_a_minute():
    waits = Waits()
    assert with_retries(failing(*[SourceUnavailableError()] * 9), 9, waits) == "answer"
    for wait, longest in zip(waits, [0.5, 1, 2, 4, 8, 16, 32, 60, 60], strict=True):
        assert 0.75 * longest <= wait <= longest


def test_the_last_fault_is_raised_when_the_retries_are_used_up():
    with pytest.raises(SourceUnavailableError, match="third"):
        with_retries(
            failing(*map(SourceUnavailableError, ["first", "second", "third"])), 2, Waits()
        )


def test_a_lasting_fault_is_not_retried():
    with pytest.raises(SourceError, match="login"):
        with_retries(failing(SourceError("login")), 3, Waits())


def test_the_wait_that_a_server_asks_for_is_kept_or_left_to_the_next_poll():
    waits = Waits()
    with pytest.raises(BusyError, match="an hour"):
        with_retries(failing(BusyError("soon", 7), BusyError("an hour", 3600)), 3, waits)
    assert waits == [7]


def test_stopping_ends_the_retries():
    stopping = threading.Event()
    stopping.set()
    with pytest.raises(BusyError):
        with_retries(failing(BusyError("busy", 59)), 3, stopping)


def test_a_call_that_blocks_is_given_up():
    release = threading.Event()
    with pytest.raises(SourceUnavailableError, match=r"db: no answer within the timeout of 0\.05"):
        within(timedelta(seconds=0.05), release.wait, "db")
    release.set()


def test_a_call_that_blocks_holds_up_no_later_one():
    release = threading.Event()
    for _ in range(12):
        with pytest.raises(SourceUnavailableError):
            within(timedelta(seconds=0.001), release.wait, "db")
    assert within(timedelta(seconds=30), lambda: "answer", "db") == "answer"
    release.set()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_does_not_wait_for_its_parents_threads():
    script = """if True:
        import os, time
        from datetime import timedelta
        from fluewatch_connectors.server.faults import within
        within(timedelta(seconds=30), int, "db")
        time.sleep(0.1)
        if not os.fork():
            print(within(timedelta(seconds=30), lambda: "answer", "db"), flush=True)
            os._exit(0)
        os.wait()
        """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "answer\n"


def test_retry_after_is_seconds_or_a_date():
    in_an_hour = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    assert retry_after_s(in_an_hour) == pytest.approx(3600, abs=120)
    assert [retry_after_s(text) for text in ("12", None, "soon", "-1")] == [12, 0, 0, 0]


def test_safe_text_is_one_short_line_without_the_secret_in_any_spelling():
    secret = "p@ss\\word"
    text = f"bad\n\x1b{secret} {secret!r} p%40ss%5Cword"
    assert safe_text(text, [secret]) == "bad *** '***' ***"
    assert safe_text("x" * 296 + secret + "y" * 99, [secret]) == "x" * 296 + "***y..."
