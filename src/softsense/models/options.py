"""What a user may ask of a fit, on the command line, in a study file or in code."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from softsense.data.cleaning.rules import Cleaning, Texts
from softsense.data.spans import SpanField
from softsense.models.spec import parse_spec, spec_texts
from softsense.settings import Strict

Method = Literal[
    "auto", "static-pls", "dynamic-pls", "ridge", "lasso", "pcr", "recursive-pls", "window-pls", "local-pls"
]
# A study file may give a rule for each name.
Rules = Annotated[
    Texts,
    BeforeValidator(
        lambda given: [f"{name}={rule}" for name, rule in given.items()] if isinstance(given, dict) else given
    ),
]


class TagShape(Strict):
    """Lags and filter time constants that replace the search for one tag."""

    lags: tuple[SpanField, ...] = (0,)
    filters: tuple[SpanField, ...] = ()


class FitOptions(Strict):
    """How to fit: each flag of `softsense fit` that shapes the model, and the keys under `fit:` in a study.

    Args:
        shapes: Lags and filters that replace the search for a tag, as ``{"T9": {"lags": [0, "5min"]}}``.
        clean: The cleaning rules: `range`, `shutdown`, `exclude`, `exclude_sample`, `frozen`, `spike` and
            `real_samples`.

    Example:
        >>> from softsense.models import FitOptions
        >>> FitOptions(method="ridge", max_lag="90min", clean={"shutdown": "feed < 20"}).max_lag
        Timedelta('0 days 01:30:00')
    """

    method: Method = Field(default="auto", description="How to model the target.")
    inputs: Texts = Field(default=(), description="Use only these tags.")
    ignore: Texts = Field(default=(), description="Leave this tag out.")
    manipulated: Texts = Field(default=(), description="A controller sets this tag: skip its current value.")
    instant: Texts = Field(
        default=(), description="Sampled like the target, but known at once: keep this tag."
    )
    calc: Rules = Field(default=(), description="A calculated tag, such as 'ratio = reflux / feed'.")
    gain: Rules = Field(
        default=(), description="A bound on a tag's steady-state gain: 'T9>0' or 'reflux=-0.5..0'."
    )
    terms: int | None = Field(
        default=None, ge=1, le=30, description="Fit an equation of at most so many terms."
    )
    grade: str | None = Field(default=None, description="The tag that says which grade is being made.")
    lab_tolerance: SpanField | None = Field(
        default=None, description="How far a sample's real time may be from its stated one."
    )
    spec: Annotated[tuple[str, ...], BeforeValidator(spec_texts)] = Field(
        default=(), description="The specification, LOW..HIGH, in the target's unit. An end may be left out."
    )
    shapes: dict[str, TagShape] = Field(default_factory=dict)
    log_target: bool = Field(default=False, description="Fit the target's logarithm.")
    max_lag: SpanField | None = Field(default=None, description="The deepest lag to try.")
    max_components: int = Field(default=20, ge=1, description="The most components to try.")
    max_gap: SpanField = Field(default=10, description="A longer time without rows starts a new run.")
    max_hold: SpanField | None = Field(
        default=None, description="How long a last value bridges missing ones."
    )
    run_tag: str | None = Field(default=None, description="A new run starts whenever this tag changes.")
    continuous: bool = Field(
        default=False, description="The run tag's runs are no batches: use no age or totals."
    )
    most_tags: int | None = Field(default=None, ge=1, description="Use only the best so many tags.")
    bias_gain: float | None = Field(default=None, ge=0, le=1, description="Fix the bias update's gain.")
    past_labs: int | None = Field(default=None, ge=0, le=20, description="How many past lab values to read.")
    keep_outliers: bool = Field(default=False, description="Fit on lab values that look wrong too.")
    clean: Cleaning = Cleaning()

    @field_validator("spec")
    @classmethod
    def _check_spec(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        for text in texts:
            parse_spec(text)
        return texts
