"""From a history and lab results to a sensor."""

from dataclasses import replace

import pandas as pd
import scipy.linalg  # noqa: F401  Its BLAS must be there before the threads are shared out.

from softsense.data.cleaning.calm import calm_warning
from softsense.data.cleaning.targets import clean_samples
from softsense.data.history import History
from softsense.data.lab import lab_samples
from softsense.data.observations import Observations
from softsense.data.spans import EARLIEST, SpanLike
from softsense.errors import InputError
from softsense.features.formula import tags_of
from softsense.models.options import FitOptions
from softsense.models.search.assembly import assemble
from softsense.models.search.calculated import formulas
from softsense.models.search.grades import without_grades
from softsense.models.search.inputs import choose_inputs
from softsense.models.search.knowledge import check_options, check_twins, with_formulas, with_grades
from softsense.models.search.pool import searched_samples
from softsense.models.search.run import search
from softsense.models.search.twins import find_twins
from softsense.models.sensor.about import About
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.models.spec import Spec, spec_of
from softsense.models.threads import one_blas_thread
from softsense.progress import part


def fit_sensor(
    history: pd.DataFrame,
    lab: pd.Series,
    options: FitOptions | None = None,
    *,
    lab_delay: SpanLike | None = None,
    lab_window: SpanLike | None = None,
) -> SoftSensor:
    """Choose a structure by forward cross-validation and fit it. `softsense.fit` also scores the result.

    Args:
        history: The tags, indexed by time or row number.
        lab: The results, named for the target and indexed by sample time. It may be a column of the history,
            blank where there is no sample.
        options: How to fit.
        lab_delay: How long a result takes. Without it, the sensor never reads lab values.
        lab_window: A composite sample is paired with the mean of so long before its time.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from softsense.models import FitOptions, fit_sensor
        >>> history = pd.DataFrame({"flow": np.random.default_rng(0).normal(size=60)})
        >>> lab = (5 + 2 * history["flow"]).rename("purity")
        >>> sensor = fit_sensor(history, lab, FitOptions(method="static-pls"))
        >>> round(sensor.step({"flow": 1.0}).estimate, 6)
        7.0
    """
    options = options or FitOptions()
    samples = clean_samples(
        lab_samples(lab, history.index, lab_delay, lab_window), history.index, options.clean
    )
    return fit_observations(Observations(History.of(history), samples), options)


def fit_observations(observations: Observations, options: FitOptions) -> SoftSensor:
    """The one path that every fit takes, in memory, streamed or on a cluster."""
    history, samples = observations.history, searched_samples(observations)
    learns = options.method in ("recursive-pls", "window-pls") or options.bias_gain or options.past_labs
    if learns and samples.known is None:
        raise InputError(
            "Learning from lab results in service needs to know when they arrive. "
            "Give --lab-delay, or a lab file with result times."
        )
    for stretch in observations.stretches() if options.log_target else ():
        stretch.logarithms()
    check_options(options)
    spec = checked_spec(observations, options)
    trees = formulas(options.calc, history, samples.target)
    options, grades = without_grades(history, samples.target, options)
    sources = [tag for tree in trees.values() for tag in tags_of(tree)]
    with part(0.04, "checking the tags"):
        twins = find_twins(observations, options, sources)
        check_twins(trees, twins.tags)
        options = options.model_copy(update={"ignore": (*options.ignore, *twins.tags)})
        overall = observations.after(EARLIEST) if observations.count() > len(samples) else samples
        inputs = choose_inputs(history, samples, options, overall, trees)
    history = replace(history, blank=options.clean.periods(history.ends) + inputs.states.left_out)
    with one_blas_thread():
        offered = samples.sampled
        if options.grade is not None:
            inputs, samples = with_grades(history, samples, inputs, options.grade)
        inputs = with_formulas(history, samples, inputs, options, trees, observations.units)
        with part(0.88):
            chosen = replace(search(history, samples, inputs, options, observations.units), offered=offered)
        with part(0.08, "fitting the chosen models"):
            sensor = assemble(replace(observations, history=history), chosen, options, inputs.states.unusual)
    calm = calm_warning(history, sensor.features.measured_tags, sensor.features.shutdown)
    sensor.notes = grades + twins.notes + inputs.notes + ([calm] if calm else []) + sensor.notes
    if spec:
        sensor.about = (sensor.provenance | About(spec=str(spec))).stored()
    return sensor


def checked_spec(observations: Observations, options: FitOptions) -> Spec | None:
    if not options.spec:
        return None
    target, stretches = next(observations.stretches()).target, filter(len, observations.stretches())
    ends = [float(end) for samples in stretches for end in (samples.values.min(), samples.values.max())]
    if (spec := spec_of(options.spec, target)) and ends:
        spec.check_near(target, min(ends), max(ends))
    return spec
