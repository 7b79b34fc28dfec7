"""The samples of each series, side by side."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from flowstand.analysis.values import Array
from flowstand.recordings.diagnoses import spread
from flowstand.recordings.recording import Recording, SeriesResult
from flowstand.report.canvas import GREY, PENS, Chart, legend, panel, sheet

IN_A_ROW, ROWS = 4, 6
MOST_SERIES = 2 * IN_A_ROW * ROWS
MOST_SAMPLES = 200
ROW_HEIGHT = 1.3
CHANNELS = {"dp": ("Δp", PENS[0][0]), "reference_flow": ("Reference flow", PENS[1][0])}


def _deviations(values: Array) -> tuple[Array, Array]:
    """Places from 0 to 1, and % from the mean. A long series keeps the extremes of each stretch."""
    valid = values[np.isfinite(values)]
    mean = abs(valid.mean()) if len(valid) else 0.0
    deviations = 100 * (values - valid.mean()) / mean if mean else np.full(len(values), np.nan)
    if len(values) > MOST_SAMPLES:
        starts = np.linspace(0, len(values), MOST_SAMPLES // 2, endpoint=False).astype(int)
        deviations = np.column_stack([f.reduceat(deviations, starts) for f in (np.fmin, np.fmax)]).ravel()
    return np.linspace(0, 1, len(deviations)), deviations


def _draw_row(axes: Axes, recording: Recording, row: list[SeriesResult]) -> None:
    for place, taken in enumerate(row):
        series, re = taken.series, taken.result.re
        assert series.first_scan is not None
        assert series.last_scan is not None
        samples = recording.samples(series.first_scan, series.last_scan + 1)
        for name, (label, colour) in CHANNELS.items():
            if name in samples.values:
                x, y = _deviations(samples.values[name])
                axes.plot(
                    place + 0.04 + 0.92 * x, y, ".-", color=colour, lw=0.6, ms=2.5, label=label * (place == 0)
                )
        title = f"{series.index}: n = {len(samples)}" + (f", Re {re:,.0f}" if re else "")
        if not taken.accepted:
            title = f"{series.index}: rejected, {series.reason}"
            axes.axvspan(place, place + 1, color="#fbe9e7", lw=0, zorder=0)
        axes.text(
            place + 0.5, 1.03, title, transform=axes.get_xaxis_transform(), ha="center", va="bottom", size=7
        )
        axes.axvline(place + 1, color=GREY, lw=0.6)
    axes.set(xlim=(0, len(row)), xticks=[], ylabel="From mean [%]")
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def sample_charts(recording: Recording, results: list[SeriesResult]) -> tuple[list[Chart], str]:
    """The charts, and a sentence on what they leave out."""
    drawable = [t for t in results if (t.series.last_scan or 0) > (t.series.first_scan or 0)]
    shown = spread(drawable, MOST_SERIES)
    rows = [shown[i : i + IN_A_ROW] for i in range(0, len(shown), IN_A_ROW)]
    charts = []
    for number, first in enumerate(range(0, len(rows), ROWS), 1):
        page = rows[first : first + ROWS]
        figure = sheet([recording], 0.5 + ROW_HEIGHT * len(page))
        for i, row in enumerate(page):
            spare = 6.05 * (1 - len(row) / IN_A_ROW)
            axes = panel(figure, 0.42 + ROW_HEIGHT * i, ROW_HEIGHT - 0.27, right=0.15 + spare)
            _draw_row(axes, recording, row)
        legend(figure, axes)
        caption = "The samples of each series in their order, as deviations from the series' mean."
        charts.append(Chart(f"samples-{number}", caption, figure))
    notes = []
    if len(shown) < len(drawable):
        notes.append(
            f"{len(shown)} of the {len(drawable):,} series are drawn, spread evenly over the session."
        )
    if any(taken.result.n > MOST_SAMPLES for taken in shown):
        notes.append(f"Beyond {MOST_SAMPLES} samples, a series is drawn by its extremes in short stretches.")
    if not shown:
        notes.append("No series has more than one sample, so none is drawn.")
    elif len(drawable) < len(results):
        notes.append("Series with no samples, or only one, are not drawn.")
    return charts, " ".join(notes)
