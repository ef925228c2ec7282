"""Starts the command. It imports nothing heavy until the process is ready for that."""

import os
import signal
import sys


def main() -> None:
    # No method does dense algebra, and BLAS would set aside memory for a thread on every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # There is nothing to save yet, and libraries turn an interrupted import into errors of their own.
    if heeded := signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    from vdrptw.runtime.failures import report_failure

    try:
        from vdrptw.cli.main import main as command

        if heeded:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        command()
    except (Exception, KeyboardInterrupt) as error:
        sys.exit(report_failure(error))


if __name__ == "__main__":
    main()
