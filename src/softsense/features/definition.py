"""What a sensor reads: which tags, how far back, and through which filters."""

from collections.abc import Iterable
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from softsense.data.cleaning.guards import Guard
from softsense.data.cleaning.rules import Condition
from softsense.data.spans import Span, SpanField, SpanLike, format_span, in_ticks, parse_span
from softsense.errors import InputError
from softsense.features.calculator import Calculation
from softsense.features.formula import Call, as_text
from softsense.settings import Strict


class Feature(Strict):
    """A tag through a first-order filter, as it stood some time ago.

    Attributes:
        tag: The column to read.
        lag: How long ago: a number of rows, or a time such as "10min". 0 means now.
        filter: The filter's time constant, in rows or in time. 0 means none.
        kind: "total" is the tag summed over the steps of the batch so far, and "age", of the run tag, counts
            them. A batch lasts until the run tag changes. With an age among them, no feature warms up.

    Example:
        >>> from softsense.features import Feature
        >>> Feature(tag="reflux", lag="10min", filter="5min").name
        'reflux~5min@-10min'
    """

    tag: str
    lag: SpanField = 0
    filter: SpanField = 0
    kind: Literal["value", "total", "age"] = "value"

    @model_serializer(mode="wrap")
    def _stored(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Without the usual kind, so that an older model keeps its checksum."""
        return {name: value for name, value in dump(self).items() if (name, value) != ("kind", "value")}

    @property
    def name(self) -> str:
        """The tag, then `~filter` and `@-lag` where it has them."""
        filtered = f"~{format_span(self.filter)}" if self.filter else ""
        lagged = f"@-{format_span(self.lag)}" if self.lag else ""
        read = self.tag if self.kind == "value" else f"{self.kind}({self.tag})"
        return f"{read}{filtered}{lagged}"


class Grades(Strict):
    """The tag that says which grade is made, and the number of each grade that the fit had samples of."""

    tag: str
    codes: dict[str, float]

    @property
    def indicators(self) -> tuple[Calculation, ...]:
        """A calculated tag for each grade, which is 1 while it is made."""
        return tuple(
            Calculation(name=f"{self.tag} is {word}", formula=as_text(Call("==", (self.tag, code))))
            for word, code in self.codes.items()
        )

    @property
    def features(self) -> tuple[Feature, ...]:
        """The indicators, and last the tag itself, by which a bias is remembered."""
        return tuple(Feature(tag=tag) for tag in (*(one.name for one in self.indicators), self.tag))


class FeatureSet(Strict):
    """Features, and the rules for data with holes.

    No feature reaches back into an earlier run. `max_gap` and `max_hold` are in rows or in time.

    Attributes:
        features: At least one `Feature`.
        step: The usual distance between rows: a duration, or 1 for data without times.
        max_gap: A new run starts after more than this without a row.
        max_hold: A missing value is bridged by the tag's last one for up to this long.
        run_tag: A new run starts whenever this tag changes.
        guards: Limits on range, freezing and spikes, by tag. A rejected value is bridged like a missing one.
        shutdown: Conditions on tags. There are no features while one holds, and a new run starts after it.
        calculated: Tags that are worked out from others, once those have passed their guards.
        grades: The product's grades, if a fit was told of them. Their features are among the others.
        regular: Whether the fitting rows kept to `step`. If so, each of some finer rows is read as the last
            on a grid of that step, and coarser rows are flagged. If not, a row is a row however far apart.

    Example:
        >>> from softsense.features import FeatureSet, tag_features
        >>> features = FeatureSet(features=tag_features("reflux", lags=[0, 3]) + tag_features("duty"))
        >>> features.names, features.tags, features.reach
        (['reflux', 'reflux@-3', 'duty'], ['reflux', 'duty'], 3)
    """

    features: tuple[Feature, ...]
    step: SpanField = 1
    max_gap: SpanField = 10
    max_hold: SpanField = 5
    run_tag: str | None = None
    guards: dict[str, Guard] = Field(default_factory=dict)
    shutdown: tuple[Condition, ...] = ()
    calculated: tuple[Calculation, ...] = ()
    grades: Grades | None = None
    # A sensor stores this beside its features, where releases that do not know it pass it over.
    regular: bool = Field(default=False, exclude=True)

    @model_serializer(mode="wrap")
    def _stored(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Without what it does not use, so that an older model keeps its checksum."""
        return {
            name: value for name, value in dump(self).items() if value or name not in ("calculated", "grades")
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.features or not self.step:
            raise InputError("A feature set needs at least one feature, and a step above 0.")
        for span in (self.max_gap, self.max_hold, *(s for f in self.features for s in (f.lag, f.filter))):
            in_ticks(span, self.step)
        running = [feature for feature in self.features if feature.kind != "value"]
        if running and (not self.batches or any(feature.filter for feature in running)):
            raise InputError("A total needs the run tag's age beside it, and neither takes a filter.")
        return self

    @property
    def tags(self) -> list[str]:
        """The tags that the features read, each once."""
        return list(dict.fromkeys(feature.tag for feature in self.features))

    @property
    def read_tags(self) -> list[str]:
        """The `tags` without the run tag, whose age needs no value of it."""
        return list(dict.fromkeys(feature.tag for feature in self.features if feature.kind != "age"))

    @property
    def measured_tags(self) -> list[str]:
        """The `read_tags`, with those that it is worked out from in place of each calculated one."""
        return self.sources_of(self.read_tags)

    @property
    def needed_tags(self) -> list[str]:
        """The `measured_tags`, and those of the `shutdown` conditions."""
        return list(dict.fromkeys([*self.measured_tags, *(condition.tag for condition in self.shutdown)]))

    @property
    def calculations(self) -> dict[str, Calculation]:
        """By name: those that are `calculated`, and the indicators of the `grades`."""
        return {one.name: one for one in (*self.calculated, *(self.grades.indicators if self.grades else ()))}

    @property
    def grade_columns(self) -> list[int]:
        """The places of the grades' indicators among the features, and last that of the grade itself."""
        return [self.features.index(feature) for feature in self.grades.features] if self.grades else []

    @property
    def all_tags(self) -> list[str]:
        """The `needed_tags`, and the run tag."""
        return list(dict.fromkeys([*self.needed_tags, *filter(None, [self.run_tag])]))

    @property
    def batches(self) -> bool:
        """Whether the run tag's age is a feature."""
        return any(feature.kind == "age" and feature.tag == self.run_tag for feature in self.features)

    @property
    def names(self) -> list[str]:
        """The name of each feature."""
        return [feature.name for feature in self.features]

    @property
    def timed(self) -> bool:
        """Whether `step` is a duration."""
        return isinstance(self.step, pd.Timedelta)

    @property
    def reach(self) -> int:
        """The longest lag, in ticks of the table's clock."""
        return max(in_ticks(feature.lag, self.step) for feature in self.features)

    def sources_of(self, tags: Iterable[str]) -> list[str]:
        """The measured tags behind these `tags`."""
        made = self.calculations
        return list(
            dict.fromkeys(one for tag in tags for one in (made[tag].sources if tag in made else [tag]))
        )

    def having(self, features: Iterable[Feature]) -> Self:
        """Other `features` under the same rules."""
        features = tuple(features)
        if self.grades:
            features = tuple(dict.fromkeys([*features, *self.grades.features]))
        tags = {feature.tag for feature in features}
        sources = set(self.sources_of(tags))
        kept = {
            "guards": {tag: guard for tag, guard in self.guards.items() if tag in sources},
            "calculated": [one for one in self.calculated if one.name in tags],
        }
        return self.model_validate(dict(self) | {"features": features} | kept)


def tag_features(
    tag: str, lags: Iterable[SpanLike] = (0,), filters: Iterable[SpanLike] = (), manipulated: bool = False
) -> list[Feature]:
    """The features of one tag: at each of some lags, and through each of some filters.

    Args:
        tag: The column to read.
        lags: In rows, or in time, such as "10min". 0 is the current value.
        filters: Time constants of first-order filters, in rows or in time.
        manipulated: Whether a controller sets the tag. It does so from the state, so the current value
            carries the controller's law and not the plant's. Such a tag is read one row back at the latest.

    Example:
        >>> from softsense.features import tag_features
        >>> [feature.name for feature in tag_features("reflux", lags=[0, 5], filters=[10])]
        ['reflux', 'reflux@-5', 'reflux~10']
        >>> [feature.name for feature in tag_features("reflux", manipulated=True)]
        ['reflux@-1']
    """
    newest: Span = 1 if manipulated else 0
    spans = [parse_span(lag) for lag in lags]
    past = [lag for lag in spans if lag]
    kept = (past or [newest] * len(spans)) if manipulated else spans
    lagged = [Feature(tag=tag, lag=lag) for lag in kept]
    filtered = [Feature(tag=tag, lag=newest, filter=parse_span(constant)) for constant in filters]
    return list(dict.fromkeys(lagged + filtered))
