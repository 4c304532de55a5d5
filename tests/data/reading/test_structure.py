"""Several quantities in one file, under headings and labels from no list: never pooled, and never lost."""

import csv
from collections import Counter
from datetime import datetime, timedelta
from itertools import product
from random import Random

import pytest

from softsense.data.reading import read_history, read_lab
from softsense.errors import InputError

SCRIPTS = ["bdgjkqwxz", "бвгджзклм", "温压流位号值时点样", "βγδζθλξπφ"]


def random_file(random, lab):
    """Returns the rows, and the values of each quantity."""
    letters = random.choice(SCRIPTS)

    def word():
        return "".join(random.choices(letters, k=random.randint(6, 8)))

    points, tests = ([word() for _ in range(random.randint(1, 3))] for _ in range(2))
    tests_across, staggered = random.random() < 0.3, random.random() < 0.3
    if not (lab or tests_across) and random.random() < 0.3:
        tests = [str(number) for number in random.sample(range(2, 900), len(tests))]
    # At one time even like values are told apart. At different times only unlike ones can be.
    levels = random.sample(range(10, 200, 15), 9) if staggered or random.random() < 0.6 else [50] * 9
    level = dict(zip(product(points, tests), levels, strict=False))
    extras = random.sample(["site", "sample", "number", "note", "limit"], random.randint(0, 3))
    site, notes = word(), {test: f"{word()} {word()}" for test in tests}
    rows, truth = [], {quantity: [] for quantity in level}
    for sample, point in product(range(random.randint(8, 40)), points):
        time = datetime(2025, 3, 13) + timedelta(
            hours=2 * sample, minutes=7 * staggered * points.index(point)
        )
        values = {test: round(random.gauss(level[point, test], 1), 3) for test in tests}
        for test, value in values.items():
            truth[point, test].append(value)
        for test in tests[:1] if tests_across else tests:
            own = {"site": site, "sample": f"S{len(rows)}", "number": 7000 + len(rows)}
            own |= {} if tests_across else {"note": notes[test], "limit": level[point, test] + 5.5}
            row = {"time": time, "point": point} | {extra: own[extra] for extra in extras if extra in own}
            rows.append(row | (values if tests_across else {"test": test, "value": values[test]}))
    if random.random() < 0.3:
        rows.sort(key=lambda row: (row["point"], row.get("test")))
    order = random.sample(list(rows[0]), len(rows[0]))
    return [[word() for _ in order], *([row[name] for name in order] for row in rows)], truth


def read_back(seed, lab, path):
    rows, truth = random_file(Random(seed), lab)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    reading = read_lab(path) if lab else read_history(path)
    if lab:
        found = [list(values) for _, values in reading.results.groupby("tag")["value"]]
    else:
        found = [list(values.dropna()) for _, values in reading.table.items()]
    return reading, rows[0], found, truth


@pytest.mark.parametrize("lab", [True, False])
@pytest.mark.slow
def test_each_quantity_is_one_tag_or_the_reader_stops(lab, tmp_path):
    stops = 0
    for seed in range(200):
        try:
            reading, headings, found, truth = read_back(seed, lab, tmp_path / "export.csv")
        except InputError as stop:
            assert "--" in str(stop), seed  # noqa: PT017
            stops += 1
            continue
        # On a grid a value may be held for several rows.
        tags = [Counter(values) if lab else set(values) for values in found]
        for values in truth.values():
            assert (Counter(values) if lab else set(values)) in tags, seed
        columns = reading.report.files[0].columns
        assert [column.name for column in columns] == headings, seed
        assert all(column.note for column in columns if column.role == "unused"), seed
    assert stops <= 4
