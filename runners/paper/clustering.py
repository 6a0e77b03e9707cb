"""Erdős–Rényi graphs before and after clustering: the example, density, diameter, signs and steps."""

from typing import Any

import numpy as np

from largecons.plots.figure import new_figure
from runners.paper.study import ZERO, Rows, Study, centred, print_table, spread

# The G² bound counts as attained within this share of it.
_ATTAINED = 1e-3
_FLOOR = 1e-5


def run(study: Study) -> None:
    example = study.run_spec("clustering", n=7, m=11)
    _example(study, *example.split("fssc", "clustered"))
    density = study.run_spec("density", n=6, density=[0.4, 0.8])
    _density(study, *density.split("fssc", "clustered"))
    diameter = study.run_spec("diameter", n=6, m=7)
    _diameter("one size and density", *diameter.split("fssc", "clustered"))
    _diameter("the density sweep", *density.split("fssc", "clustered"))
    _signs_and_steps({"example": example, "density sweep": density, "diameter study": diameter})


def _curves(fssc: Rows, clustered: Rows) -> dict[str, Any]:
    return {
        "FSSC μ²": fssc.mu**2,
        "FSSC μ₂": fssc.mu2,
        "clustered μ₂": clustered.mu2,
        "G² bound": clustered.mu2_lower,
    }


def _example(study: Study, fssc: Rows, clustered: Rows) -> None:
    family = f"G({fssc.nodes[0]}, {fssc.edges[0]})"
    near = fssc.diameter == 2
    rows = [(name, spread(v[near]), spread(v)) for name, v in _curves(fssc, clustered).items()]
    header = ["median [quartiles]", f"the {near.sum()} of diameter 2", f"all {len(fssc)}"]
    print_table(family, header, rows)
    print(f"\nTwo-step consensus on {(clustered.mu2 < ZERO).sum()} graphs.")
    study.save(_draw_example(fssc, clustered, family), "clustering")

    counts = [
        [_at_the_edges(designs.spectrum(row)) for row in range(len(designs))] for designs in (fssc, clustered)
    ]
    print(f"Eigenvalues at ±μ or ±σ: FSSC {spread(counts[0])}, clustered {spread(counts[1])}.")


def _at_the_edges(spectrum: Any) -> int:
    """How many eigenvalues have a filter value within 1% of the largest."""
    squares = centred(spectrum) ** 2
    values = np.abs(squares - (squares.max() + squares.min()) / 2)
    return int((values >= 0.99 * values.max() - ZERO).sum())


def _draw_example(fssc: Rows, clustered: Rows, family: str) -> Any:
    """Of the graphs with the paper's diameter, if any has it, the one with the median result."""
    pool = np.flatnonzero(fssc.diameter == fssc.diameter.min())
    typical = int(pool[np.argsort(clustered.mu2[pool])[len(pool) // 2]])
    spectra = [centred(designs.spectrum(typical)) for designs in (fssc, clustered)]
    reach = 1.2 * np.abs(spectra).max()
    x = np.linspace(-reach, reach, 400)

    figure = new_figure(8.0, 3.8)
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=[2, 1])
    titles = (
        f"Fastest single step: μ₂ = {fssc.mu2[typical]:.2g}",
        f"Clustered: μ₂ = {clustered.mu2[typical]:.2g}",
    )
    height = 0.01
    for (top, bottom), values, title in zip(panels.T, spectra, titles, strict=True):
        z2 = ((values**2).max() + (values**2).min()) / 2
        factors = (values**2 - z2) / (1 - z2)
        height = max(height, 1.15 * z2 / (1 - z2))  # room for the parabola's vertex
        top.axhspan(factors.min(), factors.max(), color="0.88", label="±μ₂")
        top.plot(x, (x**2 - z2) / (1 - z2), label="best two-step filter")
        top.plot(values, factors, "o", color="C3", alpha=0.6, markersize=5, label="eigenvalues")
        top.set_title(title, fontsize="medium")
        bottom.hist(values, np.linspace(-reach, reach, 62), color="C3")
        bottom.set_xlabel("eigenvalue of the centred matrix")
    panels[0, 0].set(ylabel="factor over two rounds", ylim=(-height, height), xlim=(-reach, reach))
    panels[1, 0].set_ylabel("count")
    panels[0, 0].legend(frameon=False, loc="lower center", ncols=3, fontsize="x-small", columnspacing=1)
    figure.suptitle(f"One {family} under two sets of weights")
    return figure


def _density(study: Study, fssc: Rows, clustered: Rows) -> None:
    densities, curves = np.unique(fssc.density), _curves(fssc, clustered)
    groups = [fssc.density == density for density in densities]
    rows = [
        (
            density,
            *(np.median(values[group]) for values in curves.values()),
            spread(_ratio(fssc.where(group), clustered.where(group))),
            (clustered.mu2[group] < ZERO).sum(),
            fssc.redraws[group].sum(),
        )
        for density, group in zip(densities, groups, strict=True)
    ]
    header = ["density", *curves, "clustered μ₂ / FSSC μ₂", "two-step consensus", "redraws"]
    print_table(f"Medians of {groups[0].sum()} graphs of {fssc.nodes[0]} nodes at each density", header, rows)

    figure = new_figure(8.0, 3.6)
    axes, gains = figure.subplots(1, 2, sharex=True, subplot_kw={"xlabel": "density"})
    for (name, values), style in zip(curves.items(), ("o-", "s-", "D-", "^--"), strict=True):
        low, median, high = np.array([np.percentile(values[g], [25, 50, 75]) for g in groups]).T.clip(_FLOOR)
        (line,) = axes.plot(densities, median, style, label=name, markersize=4)
        axes.fill_between(densities, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.set(yscale="log", ylabel="contraction over two rounds")
    axes.set_title("Medians and quartiles, with 0 drawn at 10⁻⁵", fontsize="medium")
    axes.legend(frameon=False)
    gainful = fssc.where(fssc.mu2 >= ZERO)
    for name, chosen, marker in (("2", gainful.diameter <= 2, "o"), ("3 or more", gainful.diameter > 2, "x")):
        ratios = _ratio(fssc, clustered)[chosen]
        gains.plot(gainful.density[chosen], ratios, marker, alpha=0.6, label=f"diameter {name}")
    gains.set_ylabel("clustered μ₂ / FSSC μ₂")
    gains.set_title("Each graph", fontsize="medium")
    gains.legend(loc="lower left")
    for panel in (axes, gains):
        panel.grid(alpha=0.3)
    study.save(figure, "density")


def _ratio(fssc: Rows, clustered: Rows) -> Any:
    """Clustered μ₂ over the FSSC's, where the FSSC leaves anything to gain."""
    return clustered.mu2[fssc.mu2 >= ZERO] / fssc.mu2[fssc.mu2 >= ZERO]


def _diameter(title: str, fssc: Rows, clustered: Rows) -> None:
    rows = []
    for diameter in np.unique(fssc.diameter):
        before, after = (designs.where(fssc.diameter == diameter) for designs in (fssc, clustered))
        attained = [(after.mu2 <= after.mu2_lower * (1 + share) + ZERO).sum() for share in (_ATTAINED, 0.01)]
        rows.append((diameter, len(after), spread(_ratio(before, after)), *attained))
    header = ["diameter", "graphs", "clustered μ₂ / FSSC μ₂", "within 0.1% of the G² bound", "within 1%"]
    print_table(f"By diameter, in {title} ({fssc.nodes[0]} nodes)", header, rows)


def _signs_and_steps(studies: dict[str, Rows]) -> None:
    rows = []
    for name, study in studies.items():
        for designs in study.split("fssc", "clustered"):
            mu, z = designs.mu, np.sqrt((designs.mu**2 + designs.sigma**2) / 2)
            negative = designs.negative_weights
            stable = [(designs.step_norm < 1).sum(), (mu + z < np.sqrt(1 - z**2)).sum(), (mu < 1 - z).sum()]
            share = f"{np.median(negative / designs.edges):.0%}"
            rows.append((name, designs.weights[0], len(designs), (negative > 0).sum(), share, *stable))
    header = ["study", "weights", "graphs", "with a negative weight", "median share of links negative"]
    header += ["stable steps, a = 1", "stable steps, balanced", "μ < 1 − z"]
    print_table("Negative weights and step stability", header, rows)
