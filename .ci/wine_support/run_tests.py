"""Runs pytest with its output in a file, since Wine's console redraws every line.

The first argument is the file, and the others are pytest's.
"""

import os
import sys

import pytest


class FailuresAtOnce:
    """On Windows a test that times out ends the whole run, before the summary."""

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            print(f"\n{report.nodeid}\n{report.longreprtext}", flush=True)


if __name__ == "__main__":
    log = os.open(sys.argv[1], os.O_WRONLY | os.O_APPEND | os.O_BINARY)
    for stream in (1, 2):
        os.dup2(log, stream)
    sys.stdout, sys.stderr = (
        open(stream, "w", 1, "utf-8", newline="\n", closefd=False)  # noqa: SIM115
        for stream in (1, 2)
    )
    sys.exit(pytest.main(sys.argv[2:], plugins=[FailuresAtOnce()]))
