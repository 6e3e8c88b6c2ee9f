"""The `epilib` command."""

import argparse
import io
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from epilib import __version__
from epilib._publish import BuildError, layout, site
from epilib._publish.sources import Book


def _at_least_one(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number of at least 1"
        )
    return int(text)


def _python(root: Path, *arguments: str) -> None:
    if subprocess.run([sys.executable, *arguments], cwd=root).returncode:
        raise BuildError(f"`python {' '.join(arguments)}` failed")


def _checkout(folder: Path, needed: str) -> Path:
    if not (folder / needed).is_dir():
        raise BuildError(
            f"{folder.resolve()} has no {needed}/: run this in a clone of the book"
        )
    return folder


def _build(args: argparse.Namespace) -> None:
    site.build(Book(args.folder), args.jobs, args.timeout)


def _pdf(args: argparse.Namespace) -> None:
    from epilib._publish import browser, pdf

    browser.require()
    _build(args)
    pdf.write(Book(args.folder))


def _init(args: argparse.Namespace) -> None:
    layout.lay_out(args.folder, args.student)


def _lab(args: argparse.Namespace) -> None:
    # Run in this process, so that Ctrl-C shuts it down cleanly.
    from jupyterlab.labapp import LabApp

    os.chdir(Book(args.folder).root)
    LabApp.launch_instance(["--LabApp.default_url=/lab/tree/notebooks"])


def _test(args: argparse.Namespace) -> None:
    root = _checkout(args.folder, "tests")
    _python(root, "-m", "ruff", "check", ".")
    _python(root, "-m", "ruff", "format", "--check", ".")
    _python(root, "-m", "mypy")
    _build(args)
    _python(root, "-m", "pytest")


def _bench(args: argparse.Namespace) -> None:
    _python(_checkout(args.folder, "benchmarks"), "-m", "benchmarks")


def _fit(args: argparse.Namespace) -> None:
    from epilib._fit_command import fit  # loads the numerical libraries

    fit(args)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a date as YYYY-MM-DD"
        ) from None


def _fit_options(fit: argparse.ArgumentParser) -> None:
    fit.set_defaults(action=_fit)
    add = fit.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="cases, and perhaps doses: CSV, gzip or xlsx",
    )
    which = fit.add_mutually_exclusive_group()
    which.add_argument(
        "--location", metavar="NAME", help="needed if the file has several"
    )
    which.add_argument(
        "--all", action="store_true", help="rank every location; writes no report"
    )
    add("--doses", type=Path, metavar="FILE", help="take the doses from this file")
    add(
        "--from",
        dest="first",
        type=_day,
        metavar="YYYY-MM-DD",
        help="the first day to use",
    )
    add(
        "--to", dest="last", type=_day, metavar="YYYY-MM-DD", help="the last day to use"
    )
    add(
        "--json",
        action="store_true",
        help="print the numbers; no report without --output",
    )
    add("--output", type=Path, metavar="FILE", help="default: LOCATION-report.html")
    add("--force", action="store_true", help="overwrite the report if it exists")
    spelling = fit.add_argument_group("if the file is ambiguous")
    for name, yes, no, meaning in (
        ("day_first", "--day-first", "--month-first", "01/02/2021 is in February"),
        (
            "cumulative",
            "--cumulative",
            "--daily",
            "'cases' and 'doses' are running totals",
        ),
    ):
        pair = spelling.add_mutually_exclusive_group()
        pair.add_argument(
            yes, dest=name, action="store_const", const=True, help=meaning
        )
        pair.add_argument(
            no, dest=name, action="store_const", const=False, help="the opposite"
        )
    spelling.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','"
    )
    spelling.add_argument("--encoding", metavar="NAME", help="such as cp1251")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epilib", description="Feedback Control of Epidemics"
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    folder = argparse.ArgumentParser(add_help=False)
    folder.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the book (default: .)",
    )
    running = argparse.ArgumentParser(add_help=False, parents=[folder])
    running.add_argument(
        "--jobs",
        type=_at_least_one,
        default=os.cpu_count() or 1,
        help="notebooks to run at once (default: one a core)",
    )
    running.add_argument(
        "--timeout",
        type=_at_least_one,
        default=600,
        help="seconds a cell may take (default: 600)",
    )
    for name, action, parent, summary in (
        (
            "build",
            _build,
            running,
            "run the notebooks and build the site in _build/html",
        ),
        ("pdf", _pdf, running, "build the book, then print it to _build/book.pdf"),
        ("lab", _lab, folder, "open the notebooks in JupyterLab"),
        ("test", _test, running, "lint, check types, build the book and run the tests"),
        ("bench", _bench, folder, "time the solvers beside their peers, and the build"),
    ):
        command = commands.add_parser(
            name, parents=[parent], help=summary, description=summary
        )
        command.set_defaults(action=action)

    init = commands.add_parser(
        "init", help="lay out the book's sources; overwrites nothing"
    )
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument(
        "--student", action="store_true", help="leave out the exercises' solutions"
    )
    init.set_defaults(action=_init)
    _fit_options(
        commands.add_parser("fit", help="fit your own cases and doses, and report")
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(
            stream, io.TextIOWrapper
        ):  # a legacy console cannot print every name
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    args = _parser().parse_args(argv)
    previous = signal.signal(
        signal.SIGTERM, signal.default_int_handler
    )  # stop the kernels too
    try:
        args.action(args)
    except (BuildError, OSError) as error:
        print(f"epilib: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("epilib: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
