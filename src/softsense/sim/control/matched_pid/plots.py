"""Pictures of a design: how well its loops match, and how far they keep from -1."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from softsense.arrays import Floats
from softsense.sim.control.matched_pid.design import PidDesign
from softsense.sim.control.matched_pid.plant import log_grid

_LOOP, _DISC, _REFERENCE = "#0072B2", "#D55E00", "#444444"


def bode(design: PidDesign) -> Figure:
    """A column per loop: its gain and phase beside the reference's, and its gain into the other outputs.

    Args:
        design: From `design_pid`.

    Returns:
        A Matplotlib figure, which `savefig` writes to a file.

    Example:
        >>> from softsense.sim import TransferFunction, design_pid
        >>> from softsense.sim.control.matched_pid.plots import bode
        >>> figure = bode(design_pid({"outlet": {"steam": TransferFunction([2], [50, 1], 10)}}))
        >>> [panel.get_ylabel() for panel in figure.axes]
        ['gain', 'phase, degrees']
    """
    names, frequencies = design.plant.outputs, _frequencies(design)
    figure = Figure(figsize=(4.6 * len(names), 6), layout="constrained")
    axes = figure.subplots(2, len(names), sharex=True, squeeze=False)
    response = design.loop(frequencies)
    for loop, (target, (gain, phase)) in enumerate(zip(design.targets, axes.T, strict=True)):
        fitted = target.fit_frequencies(len(names))
        for label, at, values, style, colour in (
            ("loop", frequencies, response[:, loop, loop], "-", _LOOP),
            ("reference", frequencies, target.at(frequencies), "--", _REFERENCE),
            ("fitted at", fitted, target.at(fitted), ".", _REFERENCE),
        ):
            gain.loglog(at, np.abs(values), style, color=colour, label=label)
            phase.semilogx(at, np.degrees(np.unwrap(np.angle(values))), style, color=colour)
        for other, name in enumerate(names):
            if other != loop:
                into = np.abs(response[:, other, loop])
                gain.loglog(frequencies, into, f"C{other + 1}", linewidth=1, label=f"into {_literal(name)}")
        gain.set(title=f"{_literal(names[loop])} loop", ylabel="gain", ylim=(1e-4, None))
        phase.set(xlabel="rad/s", ylabel="phase, degrees", ylim=(-360, 0), yticks=range(-360, 1, 90))
        gain.legend()
    for panel in axes.flat:
        panel.grid(alpha=0.25)
    return figure


def nyquist(design: PidDesign) -> Figure:
    """Each loop beside its reference, with the circle that it must be in at the phase crossover.

    Args:
        design: From `design_pid`.

    Returns:
        A Matplotlib figure, with a panel for each loop.

    Example:
        >>> from softsense.sim import TransferFunction, design_pid
        >>> from softsense.sim.control.matched_pid.plots import nyquist
        >>> figure = nyquist(design_pid({"outlet": {"steam": TransferFunction([2], [50, 1], 10)}}))
        >>> [text.get_text() for text in figure.legends[0].texts]
        ['loop', 'reference', 'allowed at crossover']
    """
    figure, frequencies = Figure(layout="constrained"), _frequencies(design)
    for loop, panel in _planes(figure, design):
        target = design.targets[loop]
        reference, crossover = target.at(frequencies), np.array([target.crossover])
        panel.plot(reference.real, reference.imag, "--", color=_REFERENCE, label="reference")
        wanted, found = target.at(crossover)[0], design.loop(crossover)[0, loop, loop]
        panel.add_patch(_disc(wanted, target.tolerance * abs(wanted), "allowed at crossover"))
        panel.plot(found.real, found.imag, "o", color=_LOOP, markersize=4)
    return _with_legend(figure)


def gershgorin(design: PidDesign) -> Figure:
    """Each loop in its band of Gershgorin discs, with the constrained ones outlined.

    Args:
        design: From `design_pid`.

    Returns:
        A Matplotlib figure, with a panel for each loop.

    Example:
        >>> from softsense.sim import TransferFunction, design_pid
        >>> from softsense.sim.control.matched_pid.plots import gershgorin
        >>> own, cross = TransferFunction([2], [50, 1], 10), TransferFunction([1], [80, 1], 20)
        >>> paths = {"top": {"reflux": own, "steam": cross}, "bottom": {"reflux": cross, "steam": own}}
        >>> [panel.get_title() for panel in gershgorin(design_pid(paths)).axes]
        ['top loop', 'bottom loop']
    """
    figure = Figure(layout="constrained")
    centres, radii = design.discs(_frequencies(design)[::2])
    for loop, panel in _planes(figure, design):
        for centre, radius in zip(centres[:, loop], radii[:, loop], strict=True):
            panel.add_patch(Circle((centre.real, centre.imag), radius, color="#CFE5F3", label="band"))
        held_centres, held_radii = design.discs(design.targets[loop].disc_frequencies)
        for centre, radius in zip(held_centres[:, loop], held_radii[:, loop], strict=True):
            panel.add_patch(_disc(centre, radius, "constrained discs"))
    return _with_legend(figure)


def _frequencies(design: PidDesign) -> Floats:
    loops = len(design.targets)
    low = min(target.fit_frequencies(loops)[0] for target in design.targets) / 2
    return log_grid(low, min(10 * max(target.crossover for target in design.targets), design.plant.band[-1]))


def _planes(figure: Figure, design: PidDesign) -> Iterator[tuple[int, Axes]]:
    """A complex plane for each loop, with its locus and the critical point."""
    names = design.plant.outputs
    figure.set_size_inches(4.6 * len(names), 4.8)
    loci, _ = design.discs(_frequencies(design))
    for loop, panel in enumerate(figure.subplots(1, len(names), squeeze=False).flat):
        panel.plot(loci[:, loop].real, loci[:, loop].imag, color=_LOOP, label="loop")
        panel.plot(-1, 0, "k+", markersize=10)
        panel.set(xlim=(-1.5, 1), ylim=(-1.5, 1), aspect="equal", xlabel="real", ylabel="imaginary")
        panel.set_title(f"{_literal(names[loop])} loop")
        panel.grid(alpha=0.25)
        yield loop, panel


def _disc(centre: complex, radius: float, label: str) -> Circle:
    return Circle((centre.real, centre.imag), radius, fill=False, color=_DISC, label=label)


def _with_legend(figure: Figure) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    figure.legend(once.values(), once.keys(), loc="outside lower center", ncols=len(once))
    return figure


def _literal(name: str) -> str:
    return name.replace("$", r"\$")
