"""prcalc peaks"""

import click

from prcalc.cli import base


def _height_or_multiple(context: click.Context, option: click.Parameter, text: str | None) -> float | str | None:
    try:
        return text if text is None else float(text)
    except ValueError:
        return text


@base.command(
    "peaks",
    examples=[
        (
            "From projections to a peak list, with no spectrum on disk, and how many true peaks came back.",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --projections --snr 30 |\n"
            "  prcalc reconstruct --method hblv | prcalc peaks --truth hnco.tab -out found.tab",
        ),
        (
            "Everything over eight times the noise in a band of nitrogen shifts.",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --projections --snr 30 |\n"
            "  prcalc reconstruct --method fbp | prcalc peaks --threshold 8x --region N=115:120 -out band.tab",
        ),
        (
            "Everything at least 0.4 tall, for Sparky.",
            "prcalc simulate -in ridge1.tab --experiment ridge1.toml | prcalc peaks --threshold 0.4 -out tall.list",
        ),
    ],
)
@base.input_option("The spectrum: NMRPipe file, series or stream, UCSF or NMRView.")
@base.output_options("The peak table.")
@base.peak_format_option
@click.option(
    "--threshold",
    callback=_height_or_multiple,
    metavar="HEIGHT|Nx",
    show_default="found from the data",
    help="Keep every peak of either sign that is at least this tall; 8x or 8sigma is eight times the noise.",
)
@base.region_option
@click.option(
    "--truth",
    metavar="TABLE",
    help="Report how many of these peaks were found and missed, and how many others are false; -verb lists the missed.",
)
@base.axes_option
def COMMAND(
    source: str,
    target: str,
    overwrite: bool,
    format: str | None,
    threshold: float | str | None,
    region: tuple[str, ...],
    truth: str | None,
    axes: list[str] | None,
) -> None:
    """Pick the peaks of a spectrum as it streams by.

    A peak is a point, positive or negative, that is further from zero than all its neighbours and is no mere bump on
    a taller one. The table gives, tallest first, its interpolated position and height, its full widths at half
    height, and its volume as a sum of points. X is the direct axis, however an NMRPipe spectrum is transposed; UCSF and
    NMRView files do not record it, so there X is the axis that varies fastest. The first and last points of an axis are
    not picked.

    By default a peak must stand clear of the noise, and of the ridges, ghosts, wiggles and t1 noise that stronger peaks
    cause where it lies. One line gives the threshold in units of the noise. 'prcalc reconstruct' notes its method and
    angles in the NMRPipe header, which lets ghosts be predicted; UCSF and NMRView files lose that note. A ghost as tall
    as a true peak cannot be told from one here; 'prcalc fit' can.

    --region keeps the peaks in a part of the spectrum, and leaves the threshold as it is for the whole.

    With --truth, a peak counts as found within one typical line width on every axis, and the column TRUTH gives the
    row that each peak matched, or 0.
    """
    from prcalc.api.peaks import in_order_of, judged, pick_peaks
    from prcalc.errors import OptionError
    from prcalc.formats.peaks.files import read_peaks, require_peaks_writable, write_peaks
    from prcalc.formats.spectra.files import read_spectrum

    if axes and not truth:
        raise OptionError("--axes names the columns of --truth; add that, or leave it out")
    require_peaks_writable(target, overwrite, format)
    known = read_peaks(truth) if truth else None
    spectrum = read_spectrum(source)
    known = None if known is None else in_order_of(known, spectrum, axes, region)
    peaks = pick_peaks(spectrum, threshold, region=region)
    write_peaks(peaks if known is None else judged(peaks, known), target, overwrite=overwrite, format=format)
