"""The command. Each subcommand has a file, which is loaded only when it is to run."""

import atexit
import gc
import importlib
import os
import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from contextlib import ExitStack
from typing import NoReturn

from ._command_report import BAD_INPUT, EXPECTED, INTERNAL, internal_reason, reason
from ._flags import build_parser


def _terminate(number: int, frame: object) -> NoReturn:
    raise SystemExit(128 + number)  # an exception, so that temporary files are removed


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if argv is None:  # the process is ours
        # Searching Numba's objects for cycles, as they load and again at exit, costs a quarter.
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
    args = build_parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    own_signals = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGTERM, _terminate) if own_signals else None
    try:
        module = importlib.import_module(f"._{args.command.replace('-', '_')}_command", __name__)
        with ExitStack() as args.stack:  # for what must stay open until the command ends
            status: int = module.run(args)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # exit flushes once more
        return 141
    except EXPECTED as error:
        print("stskernels: error:", reason(error), file=sys.stderr)
        return BAD_INPUT
    except Exception as error:
        traceback.print_exc()
        print("stskernels: internal error:", internal_reason(error), file=sys.stderr)
        return INTERNAL
    finally:
        if previous is not None:
            signal.signal(signal.SIGTERM, previous)
