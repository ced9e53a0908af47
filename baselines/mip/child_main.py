"""The other side of `solve_in_child`. It and the engines' modules don't import `bnb`, to start quickly."""

import os
import pickle
import signal
import sys


def main() -> None:
    # Not SIG_IGN, which an engine's own program would inherit. Engines that can stop catch Ctrl-C themselves.
    signal.signal(signal.SIGINT, lambda *_: None)
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # engines print their banners whatever they are told

    def report(*message: object) -> None:
        pickle.dump(message, reports)
        reports.flush()

    solve, request, folder = pickle.load(sys.stdin.buffer)
    os.chdir(folder)
    solve(request, report)
