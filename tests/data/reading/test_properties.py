"""Whatever its form, an export reads right; whatever its damage, nothing is lost unseen."""

from dataclasses import replace
from random import Random

import pandas as pd
import pytest

from softsense.data.reading import ReadOptions, read_history
from softsense.errors import InputError
from support.exports import (
    DAY_FIRST,
    UNITS,
    UTC_STYLES,
    Form,
    random_form,
    random_table,
    random_word,
    with_random_headings,
    write_export,
)


def options_for(table, form):
    """The date order, if and only if no date shows it."""
    days, months = table.index.day, table.index.month
    ambiguous = form.time_style in DAY_FIRST and (days <= 12).all() and (days != months).any()
    return ReadOptions(day_first=DAY_FIRST[form.time_style] if ambiguous else None)


def as_read(table, form):
    return table.tz_localize("UTC") if form.time_style in UTC_STYLES else table


def assert_same(read, written):
    read = read.set_axis(read.index.as_unit("ns"))
    pd.testing.assert_frame_equal(read, written, check_like=True, check_freq=False, rtol=1e-12)
    assert read.index.is_monotonic_increasing


def reports_a_loss(report):
    return bool(report.warnings) or any(file.set_aside for file in report.files)


@pytest.mark.parametrize("seed", range(120))
def test_every_form_reads_back_the_same_table(seed, tmp_path):
    random = Random(seed)
    table, form = random_table(random), random_form(random)
    print(form)
    paths, options = write_export(table, form, tmp_path), options_for(table, form)
    if options.day_first is not None:
        with pytest.raises(InputError, match="--day-first"):
            read_history(paths)

    reading = read_history(paths, options)

    assert_same(reading.table, as_read(table, form))
    assert reading.units == (UNITS if form.header_rows > 1 else {})
    # Unless the tags share a time column, each stamp with its value counts as a row.
    copies = len(UNITS) if form.layout != "wide" else 2 if form.split == "tag" else 1
    assert sum(file.rows_kept for file in reading.report.files) == copies * len(table)


def with_states(table, random):
    """A two-state tag and a grade, whose words and names are from no list."""
    for count in (2, 3):
        words, changes = [random_word(random) for _ in range(count)], random.sample(range(2, len(table)), 4)
        table[random_word(random)] = [
            words[sum(row >= at for at in changes) % count] for row in range(len(table))
        ]
    return table


def read_in_random_words(seed, folder):
    random = Random(seed)
    table = with_states(random_table(random), random)
    form = with_random_headings(random_form(random), random)
    print(form)
    return as_read(table, form), read_history(write_export(table, form, folder), options_for(table, form))


@pytest.mark.slow
def test_headings_and_states_in_any_words_read_back_or_stop(tmp_path_factory):
    stops = 0
    for seed in range(150):
        try:
            table, reading = read_in_random_words(seed, tmp_path_factory.mktemp("words"))
        except InputError as stop:
            assert "--" in str(stop), seed  # noqa: PT017
            stops += 1
            continue
        for tag, coding in reading.states.items():
            reading.table[tag] = reading.table[tag].map({number: word for word, number in coding.items()})
        assert_same(reading.table, table)
    assert stops <= 3


def cut(content, random):
    return content[: random.randrange(len(content))]


def flip(content, random):
    damaged = bytearray(content)
    for at in random.sample(range(len(content)), random.choice([1, 3, 20])):
        damaged[at] ^= 1 << random.randrange(8)
    return bytes(damaged)


def blank(content, random):
    start = random.randrange(len(content))
    return content[:start] + bytes(len(content[start : start + 64])) + content[start + 64 :]


@pytest.mark.parametrize("damage", [cut, flip, blank])
@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_damaged_bytes_are_refused_or_accounted_for(seed, damage, tmp_path):
    random = Random(seed)
    table, form = random_table(random), replace(random_form(random), split="")
    print(form)
    [path] = write_export(table, form, tmp_path)
    path.write_bytes(damage(path.read_bytes(), random))
    try:
        reading = read_history([path], options_for(table, form))
    except InputError:
        return

    [file] = reading.report.files
    assert 0 < file.rows_kept == file.rows_in - sum(file.set_aside.values())
    # Without a checksum, a changed digit or a clean cut leaves a file that is simply another file.
    if (form.archive or form.container == "xlsx") and not reports_a_loss(reading.report):
        assert_same(reading.table, as_read(table, form))


ROW_DAMAGE = {
    "short": lambda cells, random: cells[: random.randrange(1, len(cells))],
    "long": lambda cells, random: [cells[0], "7", *cells[1:]],
    "run-on": lambda cells, random: [*cells, *cells],
    "bad-stamp": lambda cells, random: ["####", *cells[1:]],
    "open-quote": lambda cells, random: [*cells[:-1], '"' + cells[-1]],
}


@pytest.mark.parametrize("damage", ROW_DAMAGE)
@pytest.mark.parametrize("seed", range(10))
def test_damaged_rows_are_counted_and_spare_the_others(seed, damage, tmp_path):
    random = Random(seed)
    table, form = random_table(random), Form(delimiter=random.choice(",;\t"))
    [path] = write_export(table, form, tmp_path)
    header, *lines = path.read_text(encoding="utf-8").splitlines()
    hit = random.sample(range(len(lines)), random.randint(1, 3))
    for row in hit:
        lines[row] = form.delimiter.join(ROW_DAMAGE[damage](lines[row].split(form.delimiter), random))
    path.write_text("\n".join([header, *lines, ""]), encoding="utf-8")
    try:
        reading = read_history([path])
    except InputError:
        return

    [file] = reading.report.files
    assert file.rows_in == len(lines) == len(reading.table) + sum(file.set_aside.values())
    spared = table.drop(table.index[hit])
    assert_same(reading.table.reindex(spared.index), spared)
    values = reading.table.reindex(table.index)
    assert (values.isna() | (values == table)).all(axis=None), "a value moved to another tag"
    gaps = sum(sum(reasons.values()) for reasons in reading.report.missing.values())
    assert gaps == reading.table.isna().sum(axis=None)
