"""The `bnb` command. It is ready for Ctrl-C before it loads anything, and loads what is heavy last."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

__all__ = ["main"]

INTERRUPTED = 130


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    try:
        with _reliable_interrupts():
            from experiments.cli.commands import run

            return run(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED


@contextmanager
def _reliable_interrupts() -> Iterator[None]:
    """Ctrl-C ends the block with `KeyboardInterrupt`, wherever it lands.

    A library that is loading may turn it into an error of its own, and Python drops it in a destructor or
    in a callback of the compiler.
    """
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed, report = False, sys.unraisablehook

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def press_again(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            again = threading.Timer(0.02, signal.raise_signal, [signal.SIGINT])
            again.daemon = True
            again.start()
        elif not pressed:  # after Ctrl-C, objects that were half made fail in their destructors
            report(dropped)

    try:
        signal.signal(signal.SIGINT, interrupt)
        sys.unraisablehook = press_again
        yield
    except Exception:
        if pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = report
        signal.signal(signal.SIGINT, signal.default_int_handler)
