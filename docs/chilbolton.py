"""Draws the README's picture. SPARSEFEM_MEASURED must name the measured data: see leaks.md."""

import os
import runpy
from pathlib import Path

import numpy as np
from matplotlib.transforms import Bbox

HERE, SITE = Path(__file__).parent, Path(os.environ["SPARSEFEM_MEASURED"], "gas", "chilbolton")
KG_AN_HOUR = 2.43e-3  # Of methane, for a rate of 1 ppm m³/s.

example = runpy.run_path(str(HERE.parent / "examples" / "gas_releases.py"))
figure = example["find"](*example["measured"](SITE, last=1440)).plot()
truth = np.loadtxt(SITE / "truth.csv", delimiter=",", skiprows=1, usecols=range(5))
x, y, on, off, rates = truth[truth[:, 2] < 1440].T

site, readings, *residuals, bars = figure.axes
site.scatter(x, y, marker="x", color="k", zorder=9, label="true place")
site.set(title="Where", xlabel="x, m", ylabel="y, m")
site.legend(loc="lower left", bbox_to_anchor=(0.6, 0), fontsize="x-small", framealpha=1)
readings.set(title="When, and how much", xlabel="minutes", ylabel="methane on 7 laser paths, ppm")
bars.hlines(rates / KG_AN_HOUR, on, off, colors="k", linestyles=":", label="true release")
bars.set(ylabel="rate, ppm m³/s", ylim=(0, 750))
bars.legend(loc="upper right", fontsize="x-small")
figure.draw_without_rendering()
for axes in residuals:
    axes.set_visible(False)
figure.set_layout_engine("none")
box = Bbox.union([axes.get_tightbbox() for axes in (site, readings, bars)])
figure.savefig(
    HERE / "chilbolton.png",
    dpi=90,
    bbox_inches=box.transformed(figure.dpi_scale_trans.inverted()).padded(0.1),
)
