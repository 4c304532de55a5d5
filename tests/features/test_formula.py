"""Formulas are data: they give what Python's arithmetic gives, and nothing else gets through."""

import math
from random import Random

import numpy as np
import pandas as pd
import pytest

from softsense.errors import InputError
from softsense.features import Feature, FeatureSet, build_features
from softsense.features.calculator import Calculation, values_of
from softsense.features.formula import as_text, parse, parse_definition

ROW = {"a": 2.0, "b": -3.0, "FI-101 [t/h]": 8.0, "温度": 0.0}


def value(text):
    return values_of(parse(text), pd.DataFrame([ROW])).item()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b - 1", 4),
        ("-a ^ 2", -4),
        ("a ** -1", 0.5),
        ("a ^ b ^ 2", 512),
        ("'FI-101 [t/h]' / a / a", 2),
        ("min(a, b, 0) + max(a, 1e1)", 7),
        ("ln(exp(a)) + log10(100) + sqrt(abs(b * 3))", 7),
        ("if(温度 == 0, a, a / 温度)", 2),
        ("(a > b) + (a <= b) + (a != b)", 2),
        ("pct(`FI-101 [t/h]`, a, 0.5, 4)", 9),
    ],
)
def test_known_answers(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["a / 温度", "log(b)", "b ^ 0.5", "9 ^ 9 ^ 9 * a", "min(a / 温度, 1)", "1 / (a / 温度)"]
)
def test_what_has_no_finite_value_is_missing(text):
    assert math.isnan(value(text))


def random_formula(random, depth):
    if not depth or random.random() < 0.2:
        return random.choice(["a", "b", "1.5", "2.0"])
    left, right = (random_formula(random, depth - 1) for _ in range(2))
    form = random.choice(
        ["{} + {}", "{} - {}", "{} * {}", "{} / {}", "({} - {})", "-{}", "abs({}) ** 2.0", "max({}, {})"]
    )
    return form.format(left, right)


def test_random_formulas_agree_with_python_and_survive_being_written_out():
    for seed in range(300):
        text = random_formula(Random(seed), 4)
        try:
            expected = eval(text, {"a": 2.0, "b": -3.0})
        except ZeroDivisionError:
            expected = math.nan
        assert value(text) == pytest.approx(expected, nan_ok=True), text
        assert parse(as_text(parse(text))) == parse(text), text


@pytest.mark.parametrize(
    "text",
    [
        "x = __import__('os').getcwd()",
        "x = open('f')",
        "x = a; b",
        "x = [a for a in b]",
        "x = lambda: a",
        "x = a if b else 1",
        "x = a[0]",
        "x = 1 < a < 2",
        "x = 1e999 * a",
        "x = sqrt(a, b)",
        "x = (a",
        "x = ",
        "a / b",
        "x = " + "(" * 400 + "a" + ")" * 400,
        "x = " + "-" * 900 + "a",
        "x = " + "a+" * 400 + "a",
        "x = " + "a^" * 400 + "a",
        "x = a" + " " * 5000 + "+ b",
    ],
    ids=lambda text: text[:24],
)
def test_code_and_what_is_too_large_are_refused(text):
    with pytest.raises(InputError):
        parse_definition(text)


def test_a_calculated_tag_is_made_of_guarded_values_and_is_held_like_any_other():
    history = pd.DataFrame({"up": [2.0, 4, 6, 999, 8, 8, 8], "down": [1.0, 0, 2, 3, 0, 0, 0]})
    features = FeatureSet(
        features=[Feature(tag="ratio")],
        calculated=[Calculation(name="ratio", formula="up / down")],
        guards={"up": {"high": 100}},
        max_hold=2,
    )
    assert features.needed_tags == ["up", "down"]
    np.testing.assert_array_equal(build_features(features, history)["ratio"], [2, 2, 3, 2, 2, np.nan, np.nan])
