"""The formulas from the signals to an estimate and its status. An empty string is a missing value."""

from functools import partial

from softsense.export.form import Grades, LinearForm
from softsense.export.workbook.feedback import add_feedback
from softsense.export.workbook.grid import Grid, pasted
from softsense.export.workbook.signals import add_plain_signals, add_signals
from softsense.export.workbook.tables import channel_name, grade_cells, term_cell

# Keeps a formula within Excel's 8,192 characters.
LAGS_IN_A_FORMULA = 60


def grid_of(form: LinearForm, rows: int) -> Grid:
    grid = Grid()
    (add_plain_signals if form.plain else add_signals)(grid, form)
    if form.grades:
        _add_grade(grid, form, form.grades)
    _add_model(grid, form)
    if not form.plain:
        _add_doubts(grid, form)
    if form.feedback:
        add_feedback(grid, form, form.feedback, rows)
    _add_answers(grid, form)
    return grid


def _add_grade(grid: Grid, form: LinearForm, grades: Grades) -> None:
    add, at = partial(grid.add, "Signals"), grades.input
    add("grade", "Grade", f'IF([down],"",[raw{at}])' if form.plain else f"[held{at}]", "none")
    place = f"IFERROR(MATCH([grade],{grade_cells(form, 'code')},0),{len(grades.codes) + 1})"
    add("place", "Its place in Grades", f'IF(ISNUMBER([grade]),{place},"")')


def _lagged(form: LinearForm, key: str, term: int) -> str:
    row = f"ROW()-MIN({term_cell(form, term, 'lag')},[age])"
    return f"INDEX([{key}{form.terms[term].channel} column],{row})"


def _add_model(grid: Grid, form: LinearForm) -> None:
    add = partial(grid.add, "Terms")
    for at, term in enumerate(form.terms):
        value, gain = _lagged(form, "channel", at), term_cell(form, at, "gain")
        known = f"ISNUMBER({value})"
        if term.limits:
            value = f"MIN(MAX({value},{term_cell(form, at, 'low')}),{term_cell(form, at, 'high')})"
        if not form.plain:
            value = f"({value}-{term_cell(form, at, 'centre')})"
        if term.departures:
            known = f"AND({known},ISNUMBER([place]))"
            gain = f"({gain}+INDEX({grade_cells(form, f'departure{at}')},[place]))"
        heading = f"{channel_name(form, term.channel)}, lag {term.lag}"
        add(f"term{at}", heading, f'IF({known},{gain}*{value},"")')
    first, parts = 0, []
    for at, part in enumerate(form.parts, 1):
        last = first + len(part.terms)
        terms = f"+SUM({grid.span(f'term{first}', f'term{last - 1}')})" if part.terms else ""
        total = f"Level_{at}{terms}"
        if form.grades:
            total = f'IF(ISNUMBER([place]),{total}+INDEX({grade_cells(form, f"offset{at}")},[place]),"")'
        add(f"sum{at}", f"Part {at}", total)
        unlogged = f"EXP(MIN([sum{at}],Knee_{at}))*(1+MAX([sum{at}]-Knee_{at},0))"
        weight = "" if form.plain else f"Weight_{at}*"
        parts.append(weight + (f"[sum{at}]" if part.knee is None else unlogged))
        first = last
    whole = f"COUNT({grid.span('term0', f'term{first - 1}')})={first}"
    if form.grades:
        whole = f"AND({whole},ISNUMBER([place]))"
    add("model", "Before the bias", f'IF({whole},IFERROR({"+".join(parts)},""),"")')


def _add_doubts(grid: Grid, form: LinearForm) -> None:
    add = partial(grid.add, "Terms")
    doubts = [f"{term_cell(form, at, 'doubt')}*{_lagged(form, 'doubt', at)}" for at in range(len(form.terms))]
    so_far = [f"IF([stale{form.grades.input}]>0,Grade_doubt,0)"] if form.grades else []
    for at in range(0, len(doubts), LAGS_IN_A_FORMULA):
        key = f"doubts{at}" if at + LAGS_IN_A_FORMULA < len(doubts) else "doubts"
        add(key, "Doubt of the bridged terms", "+".join(so_far + doubts[at : at + LAGS_IN_A_FORMULA]))
        so_far = [f"[{key}]"]


def _add_answers(grid: Grid, form: LinearForm) -> None:
    def add(key: str, heading: str, formula: str) -> None:
        grid.add("Estimates", f"shown_{key}", heading, f'IF([filled],{formula},"")')

    feedback = form.feedback
    degraded = "OR([doubts]>1,[coarse])"
    if feedback and feedback.stale_after is not None:
        degraded = f"OR({degraded},[clock]-[newest]>Stale_after)"
    status = '"ok"' if form.plain else f'IF({degraded},"degraded","ok")'
    if grades := form.grades:
        untried = f"[place]>{len(grades.codes)}"
        if feedback and not form.plain:
            untried = f"AND({untried},INDEX([results so far],[own])<{grades.results_to_trust})"
        status = f'IF({untried},"outside",{status})'
    status = f'IF([age]<Warmup_rows,"warmup",{status})'
    add("time", "Time" if form.timed else "Row", f'IF(ISNUMBER([given]),{pasted("Inputs", 1)},"no time")')
    estimate = "[estimate]" if feedback else "[model]"
    if form.floor is not None and not feedback:
        estimate = 'IF(ISNUMBER([model]),MAX([model],Least_estimate),"")'
    add("estimate", "Estimate", estimate)
    add("status", "Status", f'IF(ISNUMBER([model]),{status},"bad")')
    if feedback:
        add("bias", "Bias", "[bias]")
        add("rejected", "Labs rejected", "0" if form.plain else "[rejected]")
        add("value", "Lab result taken in", "[value]")
        add("verdict", "Its verdict", "[verdict]")
