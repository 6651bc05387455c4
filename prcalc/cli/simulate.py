"""prcalc simulate"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from prcalc.cli.base import POSITIVE, axes_option, command, input_option, output_options, spectrum_format_option
from prcalc.cli.per_axis import window_option
from prcalc.errors import OptionError


def _widths(ctx: click.Context, param: click.Parameter, value: str | None) -> list[float] | None:
    return None if value is None else [POSITIVE.convert(word, param, ctx) for word in value.split(",")]


@command(
    "simulate",
    examples=[
        (
            "The full spectrum of Ridge's four peaks:",
            "prcalc simulate -in ridge1.tab --experiment ridge1.toml -out model.ft2",
        ),
        (
            "Noisy projections of an HNCO, as a directory:",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --projections --snr 20 --seed 1 -out noisy",
        ),
        (
            "Unseparated tilts of 40 increments, through split:",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --tilts --points 40 | prcalc split | prcalc info",
        ),
        (
            "The same HNCO on a non-uniform schedule:",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --schedule hnco.nuslist --snr 50 | prcalc info",
        ),
        (
            "The assigned HSQC and HNCACB peak lists of a protein, from its shifts:",
            "prcalc simulate -in ubiquitin.csv --sequence HSQC -out amides.list\n"
            "prcalc simulate -in ubiquitin.csv --sequence HNCACB -out hncacb.tab",
        ),
    ],
    references=["Ridge and Mandelshtam 2009, J. Biomol. NMR 43, 151."],
)
@input_option("Peak table; with --sequence, a list of assigned shifts.")
@click.option("--experiment", metavar="FILE", help="The axes, and the angles of the projections.")
@output_options("Spectrum to write, the directory for projections or tilts, or the peak list of --sequence.")
@spectrum_format_option
@click.option("--projections", is_flag=True, help="Write the projection set.")
@click.option("--tilts", is_flag=True, help="Write unseparated tilts in the time domain, for 'prcalc split'.")
@click.option("--schedule", metavar="FILE", help="Write the scattered points of this sampling schedule (a nuslist).")
@click.option(
    "--sequence",
    metavar="NAME",
    help="Build the peaks from a shift list: HSQC, HNCO, HN(CA)CO, HNCA, HN(CO)CA, HNCACB, HN(CO)CACB or CBCA(CO)NH.",
)
@click.option("--lineshape", metavar="NAME", default="lorentzian", help="lorentzian or gaussian.")
@click.option(
    "--width",
    metavar="HZ,...",
    callback=_widths,
    show_default="the table's, or two points",
    help="Full width at half height of every line: one for each axis, the direct one first, or one for all.",
)
@click.option(
    "--snr",
    type=POSITIVE,
    metavar="RATIO",
    show_default="no noise",
    help="The tallest peak over the noise's standard deviation, in the spectrum or in each projection.",
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Seed of the noise.")
@window_option
@click.option(
    "--points",
    type=click.IntRange(2, 1 << 16),
    metavar="N",
    show_default="each entry's, or half the largest size",
    help="Complex time points of every projection or tilt.",
)
@axes_option
def simulate(
    source: str,
    experiment: str | None,
    target: str,
    overwrite: bool,
    format: str | None,
    sequence: str | None,
    **options: Any,
) -> None:
    """Make a spectrum, projections, tilts or scattered points from a peak table.

    The spectrum has analytic lines with the table's heights and widths, and is written plane by plane. A line
    narrower than one point is drawn two points wide. A table with no heights gives its volumes, or 1.

    Projections and tilts are made from decaying time-domain signals. An entry of the experiment file may set its
    'points', a smaller 'sw', which folds, 'fold_sign = -1' for a half-dwell start, and fewer 'scans' than the others,
    which adds noise. The window broadens the table's lines; each signal's amplitude allows for that, so that
    'prcalc reconstruct --method fbp' returns the table's heights. Tilts are left without the window: give the same
    one to 'prcalc split'.

    An axis with 'tilted = false' makes each projection 3D. It has its own 'points', or half its size, and the window.

    A --schedule has a line for each point, with the increment of each indirect axis. An axis may state its full grid
    as 'points', and 'half_dwell = true'. Heights and --snr are those in the spectrum of the sampled points alone.

    With --sequence, the peak list itself is written if there is no --experiment, or if -out or --format names a format
    of peak lists. An experiment with four axes shows the carbon in the sequence's brackets too.
    """
    from prcalc.api.shifts import experiment_for, peaks_from_shifts
    from prcalc.api.simulate import simulate as run
    from prcalc.formats.experiment.files import read_experiment, read_for_schedule
    from prcalc.formats.io.source import require_one_standard
    from prcalc.formats.peaks.files import SUFFIXES, WRITERS, read_peaks, write_peaks
    from prcalc.formats.sets import files as sets
    from prcalc.formats.spectra import files as spectra
    from prcalc.model.spectrum import Spectrum

    require_one_standard(source, experiment, options["schedule"])
    if sequence and options["axes"]:
        raise OptionError("--axes names the columns of a peak table; leave it out with --sequence")
    projected = options["projections"] or options["tilts"]
    is_set = projected or options["schedule"]
    names_a_list = format.lower() in WRITERS if format else Path(target).suffix.lower() in SUFFIXES
    as_list = bool(sequence) and not is_set and (names_a_list or not experiment)
    if as_list and (unused := [name for name in ("width", "snr", "window", "points") if options[name]]):
        raise OptionError(f"--{unused[0]} does not apply to a peak list; leave it out, or write a spectrum")
    if not experiment and not (as_list and (names_a_list or not (format or Path(target).suffix))):
        raise OptionError("a spectrum or projections need their axes; add --experiment FILE")
    if is_set:
        sets.require_set_writable(target, overwrite, format)
    read_plan = read_for_schedule if options["schedule"] else read_experiment
    plan = read_plan(experiment) if experiment else None
    if sequence:
        plan = plan and experiment_for(sequence, plan, projected=projected)
        peaks = peaks_from_shifts(source, sequence, plan.all_axes if plan else None)
    else:
        peaks = read_peaks(source)
    if as_list or plan is None:
        write_peaks(replace(peaks, axes=plan.all_axes if plan else None), target, overwrite=overwrite, format=format)
        return
    result = run(peaks, plan, **options)
    if isinstance(result, Spectrum):
        spectra.write_spectrum(result, target, overwrite=overwrite, format=format)
    else:
        sets.write_projections(result, target, overwrite=overwrite, format=format)


COMMAND = simulate
