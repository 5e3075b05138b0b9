"""Judge whether a sampler's draws come from the exact posterior."""

from __future__ import annotations

import argparse

from exactseg._api.fit import fit
from exactseg._base.scalars import check_level
from exactseg._choice.block_models import LEARNED
from exactseg._command.arguments import (
    add_series_arguments,
    data_keywords,
    model_keywords,
    model_record,
    read_series,
)
from exactseg._command.output import prepare_plot, save_plot, show_notes, tell
from exactseg._files import to_strict_json
from exactseg._files.draws import read_draws
from exactseg._validation.reading import KINDS, UNITS, Convention, read_chains
from exactseg._validation.validate import DEFAULT_LEVEL, DEFAULT_TOLERANCE, check_tolerance


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the series, or - for standard input")
    parser.add_argument(
        "draws", metavar="DRAWS", nargs="+", help="CSV or .npy with a row per draw; one or more"
    )
    add_series_arguments(parser)
    add = parser.add_argument_group("draws").add_argument
    add("--one-based", action="store_true", help="indices count from 1, as in R, Stan and Julia")
    add("--end-of-block", action="store_true", help="an index or a 1 marks a block's last point")
    add("--var-name", metavar="NAME", help="read only the columns NAME, NAME.1 or NAME[1] and on")
    add("--kind", choices=KINDS, help="what a row holds (default: told from its length)")
    add("--draws-in", choices=UNITS, help="the units of switch points (default: index, or else x)")
    add("--n-blocks", type=int, metavar="K", help="the sampler holds the number of blocks at K")
    add = parser.add_argument_group("output").add_argument
    add("--level", type=float, default=DEFAULT_LEVEL, help="of a false alarm (default %(default)s)")
    add(
        "--tolerance",
        type=float,
        default=DEFAULT_TOLERANCE,
        help="the error that an agreement must rule out (default %(default)s)",
    )
    add("--json", action="store_true", help="print JSON and nothing else")
    add("--plot", metavar="IMAGE", help="save a picture as .png, .svg, .pdf or .jpg")


def run(arguments: argparse.Namespace) -> int:
    from exactseg._validation.verdict import judge

    level, tolerance = check_level(arguments.level), check_tolerance(arguments.tolerance)
    if arguments.by is not None:
        raise ValueError("validate takes one series. Leave out --by, and pass that series alone.")
    if arguments.plot is not None:
        prepare_plot(arguments.plot, [arguments.file, *arguments.draws])
    read = read_series(arguments)
    if read.is_grouped:
        raise ValueError("validate takes one series, and each row is one. Name a row with --y.")
    (series,) = read.series
    points = len(series.y)
    convention = Convention(
        arguments.kind,
        arguments.one_based,
        arguments.end_of_block,
        arguments.draws_in,
        flags=True,
    )
    may_hold_zero = arguments.end_of_block and not arguments.one_based
    draws = read_draws(arguments.draws, points, arguments.var_name, may_hold_zero, read.notes)
    post = fit(**data_keywords(series), **model_keywords(arguments))
    chains = read_chains(draws, post._solution.problem.data.axis, convention, None, [])
    if arguments.n_blocks is not None:
        post = post.given(n_blocks=arguments.n_blocks)
    if arguments.model is not None:
        for note in post._solution.problem.notes:
            if note.startswith(LEARNED):
                tell("note", f"{note} Give the sampler's own values in --model.")
    elif arguments.sigma is None:
        tell("note", "sigma was estimated. Give the sampler's own with --sigma.")
    report = judge(post._solution, chains, level, tolerance, [])
    if arguments.plot is not None:
        save_plot(report.plot(), arguments.plot)
    show_notes(read.notes, arguments.json)
    if arguments.json:
        notes = [*read.notes, *report.notes]
        about = {"n": points, **model_record(post._solution.problem), "notes": notes}
        print(to_strict_json(report.to_dict() | about))
    else:
        has_prior = post._solution.problem.chosen_prior is not None
        print(f"{post.model}{f' under {post.prior}' if has_prior else ''}\n{report}")
    return 0 if report.verdict == "agrees" else 1
