"""A sensor's inputs as its user knows them. The features that stand for grades are none."""

from softsense.features.definition import FeatureSet


def input_tags(features: FeatureSet) -> list[str]:
    of_grades = set(features.grade_columns)
    return list(dict.fromkeys(one.tag for at, one in enumerate(features.features) if at not in of_grades))


def suspect_names(features: FeatureSet) -> list[str]:
    """By place among the features' tags, and last the blank for no suspect."""
    inputs = set(input_tags(features))
    return [*(tag if tag in inputs else "" for tag in features.tags), ""]
