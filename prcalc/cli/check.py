"""prcalc check"""

import click

from prcalc.cli import base


@base.command(
    "check",
    examples=[
        (
            "A sound set passes.",
            "prcalc simulate -in ridge1.tab --experiment ridge1.toml --projections --snr 30 -out sound\n"
            "prcalc check -in sound",
        ),
        (
            "Spoil an entry, and have it found and mended.",
            "sed '/proj003/s/ }/, shift_hz = 90 }/' sound/experiment.toml > sound/spoilt.toml\n"
            "prcalc check -in sound/spoilt.toml --fix sound/mended.toml || prcalc check -in sound/mended.toml",
        ),
        (
            "How much of the signal a reconstruction explains, for a script to read.",
            "prcalc reconstruct -in sound --method hblv | prcalc check -in sound --against - --json",
        ),
    ],
)
@base.set_input_options
@base.output_options("The report.")
@click.option("--against", metavar="FILE", help="Also judge this spectrum or peak table by how much it explains.")
@base.axes_option
@click.option("--json", "as_json", is_flag=True, help='Report as {"faults": [{"file", "kind", "advice"}], ...}.')
@click.option("--fix", metavar="FILE", help="Write an experiment file with the corrections that are certain.")
@base.threads_option
def COMMAND(
    source: str,
    experiment: str | None,
    target: str,
    overwrite: bool,
    against: str | None,
    axes: list[str] | None,
    as_json: bool,
    fix: str | None,
    threads: int | None,
) -> None:
    """Say whether a projection set can be trusted.

    Each projection is predicted from peaks that are fitted to the others. One that disagrees is set aside, so that it
    spoils no other prediction, and is named with advice: mirrored, negated, shifted, mis-scaled, badly-phased, noisy,
    wrong-angle, wrong-width, duplicate, empty or unexplained. Where the orthogonal planes disagree with the tilts, the
    fault is swapped-axes, reversed-axis or wrong-carrier. A fault gives status 1. Gain errors of 10%, phase errors of a
    few degrees and a drift of up to half an HN linewidth are ordinary, and only listed.

    It also takes unseparated tilts, (4,3)D sets and scattered data; notes say what it could not test.

    The report gives the noise, the share of the signal that the peaks explain, and the leave-one-tilt-out error: the
    share of a tilt's signal that the other tilts fail to predict. A large error with a large share explained means
    that there are too few tilts for so many peaks.

    An axis that is reversed in the planes and the tilts alike shows only in the shifts of a protein's amides, and one
    that is wrongly referenced not at all. To test for those, give --against a peak table or spectrum that you trust.
    An HSQC list will do for its two axes.
    """
    from pathlib import Path

    from prcalc.api import check
    from prcalc.checking import verdict as report
    from prcalc.errors import OptionError, PrcalcError
    from prcalc.formats.experiment.files import write_experiment
    from prcalc.formats.io.atomic import require_free, write_text
    from prcalc.report import log

    if against == source == "-" and not experiment:
        raise OptionError("-in and --against cannot both be standard input; name a file for one")
    if fix and Path(fix).resolve() == Path(target).resolve():
        raise OptionError("--fix and the report cannot go to the same place; name another for one of them")
    for place in (target, fix) if fix else (target,):
        require_free(place, overwrite)
    if against == source == "-" and experiment:
        source = experiment
    projections, described = check.read_described(source, experiment)
    fixable = check.fixable(projections) if fix else None
    verdict = check.check(projections, check.read_result(against) if against else None, axes=axes, threads=threads)
    if fix and fixable:
        write_experiment(check.fixed(fixable, described, verdict, fix), fix, overwrite=overwrite)
        mended = sum(bool(fault.corrections) for fault in verdict.faults)
        log.info("%s: corrects %d of %d faults", fix, mended, len(verdict.faults))
    write_text(target, (report.as_json if as_json else report.as_text)(verdict), overwrite)
    if verdict.faults:
        first, more = verdict.faults[0], len(verdict.faults) - 1
        others = f", and {more} more" if more else ""
        raise PrcalcError(f"{first.file}: {first.kind}{others}; the report says what to do")
