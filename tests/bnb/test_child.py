"""A child process, and what it starts."""

import os
import signal
from subprocess import PIPE

import pytest

from bnb.child import Child, python_command
from tests.support import is_gone, wait_until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")

PRELUDE = """import os, pickle, signal, time
def say(message):
    sys.stdout.buffer.write(pickle.dumps(message))
    sys.stdout.flush()
"""


def child(code, request=b""):
    return Child(python_command(PRELUDE + code), request, stdout=PIPE)


def test_it_gets_the_request_and_our_import_path(tmp_path, monkeypatch):
    folder = tmp_path / "it's ü"
    folder.mkdir()
    (folder / "only_here.py").write_text("VALUE = 7")
    monkeypatch.syspath_prepend(folder)
    code = "import only_here; say(only_here.VALUE); say(len(sys.stdin.read()))"
    code += "; os.write(1, pickle.dumps('cut short')[:-3])"
    with child(code, b"x" * 10**6) as process:
        assert list(process.messages()) == [7, 10**6]


@pytest.mark.parametrize(
    ("code", "failure"),
    [
        ("sys.exit('first\\nlast')", "ended with exit code 1: last"),
        ("os.kill(os.getpid(), signal.SIGTERM)", "was killed by SIGTERM"),
    ],
)
def test_it_says_how_it_failed(code, failure):
    with child(code) as process:
        process.wait()
        assert process.failure() == failure


def test_a_grandchild_is_measured_and_ends_with_the_block():
    with child("if not os.fork(): held = b'x' * 10**8; say(os.getpid())\ntime.sleep(600)") as process:
        grandchild = next(process.messages())
        assert process.memory() > 10**8
    wait_until(lambda: is_gone(grandchild))


@pytest.mark.parametrize("listens", [True, False])
def test_winding_down_asks_first_and_then_kills(listens):
    handler = "lambda *_: os._exit(5)" if listens else "signal.SIG_IGN"
    with child(
        f"signal.signal(signal.SIGINT, {handler}); say('ready')\nwhile True: time.sleep(0.01)"
    ) as process:
        next(process.messages())
        wait_until(lambda: process.wind_down(600 if listens else 0.1) or process.poll())
    assert process.returncode == (5 if listens else -signal.SIGKILL)
