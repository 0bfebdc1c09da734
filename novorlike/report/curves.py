"""Accuracy and calibration, drawn from the metrics of an evaluation."""

import numpy as np
from matplotlib.figure import Figure

from novorlike.evaluation.metrics import Curve, Metrics

BLUE, ORANGE = "#0072B2", "#D55E00"  # told apart with any common colour blindness
MAX_POINTS = 2000


def _thinned(curve: Curve) -> Curve:
    count = len(curve.threshold)
    kept = np.linspace(0, count - 1, min(count, MAX_POINTS)).round().astype(int)
    return Curve(*(values[kept] for values in curve))


def plot_metrics(metrics: Metrics, title: str = "") -> Figure:
    """Four panels: precision against recall, both by threshold, calibration, and error rates."""
    figure = Figure(figsize=(9, 8.5), layout="constrained")
    trade, threshold, calibration, errors = figure.subplots(2, 2).flat
    peptides = "Peptides" if metrics.peptide_calibration_error is not None else "Peptides, by score"
    for name, colour, whole, bins in (
        ("Residues", BLUE, metrics.residue_curve, metrics.residue_reliability),
        (peptides, ORANGE, metrics.peptide_curve, metrics.peptide_reliability),
    ):
        curve = _thinned(whole)
        line = {"color": colour, "marker": "o" if len(curve.threshold) < 10 else ""}
        trade.plot(curve.recall, curve.precision, label=name, **line)
        threshold.plot(curve.threshold, curve.precision, label=f"{name}: precision", **line)
        threshold.plot(curve.threshold, curve.recall, ls="--", label=f"{name}: recall", **line)
        errors.plot(curve.estimated_error, 1 - curve.precision, label=name, **line)
        calibration.plot(bins.confidence, bins.accuracy, color=colour, label=name)
        area = 10 + 300 * bins.size / max(bins.size.sum(), 1)
        calibration.scatter(bins.confidence, bins.accuracy, area, color=colour)

    for axes, heading, x, y in (
        (trade, "Precision against recall", "Recall", "Precision"),
        (threshold, "Calls kept at a threshold", "Confidence threshold", "Precision or recall"),
        (calibration, "Calibration (area shows count)", "Mean confidence in bin", "Share right"),
        (errors, "Error rate among calls kept", "Estimated error rate", "True error rate"),
    ):
        top = min(max(0.1, *errors.dataLim.max) * 1.05, 1) if axes is errors else 1
        limits = (-0.02 * top, 1.02 * top)
        axes.set(title=heading, xlabel=x, ylabel=y, xlim=limits, ylim=limits)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
        if axes in (calibration, errors):
            axes.axline((0, 0), slope=1, color="0.5", linestyle=":", label="Ideal")
        axes.legend(loc="best", fontsize=9)
    figure.suptitle(title, parse_math=False)
    return figure
