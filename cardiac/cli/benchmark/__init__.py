"""``cardiac benchmark``: speed and memory, which mean something only on an idle machine."""

import argparse
import json
import logging
from typing import Any

from cardiac.core.errors import DataUnavailableError, InputError
from cardiac.reading.loading import load
from cardiac.support.messages import flag

log = logging.getLogger(__name__)

DEFAULTS = {"meshes": "1,2,4,8", "whole_up_to": 2, "points": 40, "jobs": 2}
OPTIONS = {  # those that act on each benchmark
    "recipe": tuple(DEFAULTS),
    "engines": ("jobs",),
    "auto": ("jobs",),
    "axes": ("jobs",),
    "sheets": (),
    "ventricle": (),
}


def add_command(commands: Any) -> None:
    summary = "time the fast path beside the paper's recipe (half an hour or more)"
    parser = commands.add_parser("benchmark", help=summary, description=summary)
    add = parser.add_argument
    add("data", nargs="?", metavar="DATA", help="default: dokos2002, or shipped data without it")
    add(
        "--of",
        choices=tuple(OPTIONS),
        default="recipe",
        help="engines: --mesh 8 on FEniCS beside --mesh auto; auto: that, and then three sheep "
        "with --axes fit on hex1 beside auto; axes: --axes fit, by default of ovine-1; sheets: "
        "synthetic biaxial files with few and many rows and protocols; ventricle: the map of a "
        "synthetic scar. Each takes a few minutes. DATA and --jobs apply to all but the last two",
    )
    add("--meshes", metavar="N,...", help=f"default: {DEFAULTS['meshes']}")
    add(
        "--whole-up-to",
        type=int,
        metavar="N",
        help="on finer meshes the paper's time is estimated from one evaluation (default: 2)",
    )
    add("--points", type=int, metavar="G", help="Gauss points (default: 40)")
    add("--jobs", type=int, metavar="J", help="processes for both methods (default: 2)")
    add("--json", action="store_true", help="print JSON instead of a table")
    parser.set_defaults(run=_run)


def _default_data() -> str:
    try:
        return load("dokos2002").name
    except DataUnavailableError:
        log.warning("dokos2002 cannot be had, so the benchmark fits reconstructed-orthotropic.")
        return "reconstructed-orthotropic"


def _settled(args: argparse.Namespace) -> dict[str, Any]:
    """The options with their defaults. One that cannot act on this benchmark gets a warning."""
    given = {name: getattr(args, name) for name in DEFAULTS if getattr(args, name) is not None}
    for name in given:
        if name not in OPTIONS[args.of]:
            log.warning(f"Warning: {flag(name)} has no effect on --of {args.of}.")
    return DEFAULTS | given


def _run(args: argparse.Namespace) -> int:
    from cardiac.cli.benchmark import engines, fits, sheets, ventricle

    options = _settled(args)
    if args.data and not OPTIONS[args.of]:
        raise InputError(f"--of {args.of} writes its own synthetic files, so give no DATA.")
    if args.of == "sheets":
        result, table = sheets.fit_sheets(), sheets.table
    elif args.of == "ventricle":
        result, table = ventricle.map_scar(), ventricle.table
    elif args.of == "axes":
        result = engines.fit_axes(args.data or engines.SHEEP, options["jobs"])
        table = engines.table
    elif args.of in ("auto", "engines"):
        compare = engines.compare_automatic if args.of == "auto" else engines.compare_engines
        result, table = compare(args.data or _default_data(), options["jobs"]), engines.table
    else:
        options["meshes"] = options["meshes"].split(",")
        result, table = fits.benchmark(args.data or _default_data(), **options), fits.table
    print(json.dumps(result, indent=2) if args.json else table(result))
    return 0
