"""The command. Each subcommand has a file, which is loaded only when it is to run."""

import atexit
import gc
import importlib
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import ExitStack
from typing import NoReturn

from .._support._signals import handling
from ._command_report import BAD_INPUT, EXPECTED, INTERNAL, internal_reason, reason
from ._flags import build_parser


class _Ending:
    """Ends the command by an exception, so that temporary files are removed."""

    status = 0

    def __call__(self, number: int, frame: object) -> NoReturn:
        self.status = 128 + number
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(self.status)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if argv is None:  # the process is ours
        # Searching Numba's objects for cycles, as they load and again at exit, costs a quarter.
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
    args = build_parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    ending = _Ending()
    try:
        # What nohup or a shell has set to be ignored stays so. `args.stack` closes at the end.
        with (
            handling(ending, lambda old: old not in (signal.SIG_IGN, None)),
            ExitStack() as args.stack,
        ):
            name = f"._{args.command.replace('-', '_')}_command"
            status: int = importlib.import_module(name, __name__).run(args)
            sys.stdout.flush()
        return ending.status or status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # exit flushes once more
        return 141
    except Exception as error:
        if ending.status:  # a library has turned the interruption into an error of its own
            return ending.status
        if isinstance(error, EXPECTED):
            print("stskernels: error:", reason(error), file=sys.stderr)
            return BAD_INPUT
        traceback.print_exc()
        print("stskernels: internal error:", internal_reason(error), file=sys.stderr)
        return INTERNAL
