"""The formulas from pasted history to an estimate and its status. An empty string is a missing value."""

from functools import partial

from softsense.export.form import Input, LinearForm
from softsense.export.workbook.feedback import add_feedback
from softsense.export.workbook.grid import Grid, pasted
from softsense.export.workbook.tables import channel_name, limit_cell, term_cell
from softsense.features.kernel import COARSER

# Keeps a formula within Excel's 8,192 characters.
LAGS_IN_A_FORMULA = 60


def grid_of(form: LinearForm, rows: int) -> Grid:
    grid = Grid()
    _add_runs(grid, form)
    for at in sorted({channel.input for channel in form.channels}):
        _add_guard(grid, at, form.inputs[at])
    _add_channels(grid, form)
    _add_model(grid, form)
    if form.feedback:
        add_feedback(grid, form.feedback, rows)
    _add_answers(grid, form)
    return grid


def _add_runs(grid: Grid, form: LinearForm) -> None:
    add, time = partial(grid.add, "Signals"), pasted("Inputs", 1)
    width = len(form.inputs) + 1
    add("filled", "Row has data", f"COUNTA({time}:{pasted('Inputs', width)})>0")
    add("given", "Time, in periods", f'IF(ISNUMBER({time}),ROUND(({time}-First_time)/Period,5),"")')
    add("timely", "Time is in order", "IF(ISNUMBER([given]),[given]>[clock before],FALSE)")
    add("clock", "Clock", "IF([timely],[given],[clock before])", -1e9)
    add("late", "After a gap", f"[clock]-[clock before]>={COARSER}", True)
    add("coarse", "At a coarser step", "AND([late],[late before],[clock]>0)")
    for at, source in enumerate(form.inputs):
        cell = pasted("Inputs", at + 2)
        add(f"raw{at}", source.tag, f'IF(AND([timely],Headings_match,ISNUMBER({cell})),{cell},"")')
    for at, rule in enumerate(form.shutdown):
        raw = f"[raw{rule.input}]"
        holds = f"IF(ISNUMBER({raw}),{raw}{rule.side}Shutdown_limit_{at + 1},[stop{at} before])"
        add(f"stop{at}", f"Shutdown {at + 1}", holds, False)
    stops = ",".join(f"[stop{at}]" for at in range(len(form.shutdown)))
    add("down", "Plant is down", f"OR({stops})" if stops else "FALSE", False)
    causes = "ABS([clock]-[clock before]-1)>0.001,[down],[down before]"
    if form.run_input is not None:
        raw = f"[raw{form.run_input}]"
        add("label", "Run", f"IF(ISNUMBER({raw}),{raw},[label before])", "none")
        causes += ",[label]<>[label before]"
    add("age", "Rows into the run", f"IF(OR({causes}),0,[age before]+1)", 0)


def _add_guard(grid: Grid, at: int, source: Input) -> None:
    def add(key: str, heading: str, formula: str, start: float | str | None = None) -> None:
        grid.add("Signals", f"{key}{at}", f"{source.tag}: {heading}", formula.replace("#", str(at)), start)

    limit = partial(limit_cell, at)
    wrong = ["NOT(ISNUMBER([raw#]))", "[down]"]
    wrong += [f"[raw#]<{limit('low')}"] if source.low is not None else []
    wrong += [f"[raw#]>{limit('high')}"] if source.high is not None else []
    missing, verdict = f"OR({','.join(wrong)})", '"good"'
    if source.jump is not None:
        far = f"OR([raw#]<{limit('spike_low')},[raw#]>{limit('spike_high')})"
        sudden = f"IF(ISNUMBER([good# before]),ABS([raw#]-[good# before])>{limit('jump')},TRUE)"
        verdict = f'IF(AND({far},{sudden},[suspect# before]<Longest_spike),"spike",{verdict})'
        add("good", "last good", 'IF([verdict#]="good",[raw#],[good# before])', "none")
        add("suspect", "spikes", 'IF([verdict#]="good",0,[suspect# before]+IF([verdict#]="spike",1,0))', 0)
    if source.frozen_rows is not None:
        stuck = f"[still#]>={limit('frozen_rows')}"
        if source.rest_low is not None:
            stuck += f",[raw#]<>{limit('rest_low')},[raw#]<>{limit('rest_high')}"
        verdict = f'IF(AND({stuck}),"frozen",{verdict})'
        add("last", "last seen", f"IF({missing},[last# before],[raw#])", "none")
        still = f"IF({missing},[still# before],IF([raw#]=[last# before],[still# before]+1,0))"
        add("still", "rows unchanged", still, 0)
    add("verdict", "verdict", f'IF({missing},"missing",{verdict})')
    add("stale", "rows held", 'IF([verdict#]="good",0,[stale# before]+1)', 0)
    dead = 'OR([age]=0,[verdict#]="frozen",AND([verdict#]="missing",[stale#]>Max_hold))'
    add("held", "value", f'IF([verdict#]="good",[raw#],IF({dead},"",[held# before]))')


def _add_channels(grid: Grid, form: LinearForm) -> None:
    add = partial(grid.add, "Signals")
    for at, channel in enumerate(form.channels):
        name, held, doubt = channel_name(form, at), f"[held{channel.input}]", f"[stale{channel.input}]>0"
        value, before = held, f"[channel{at} before]"
        if channel.time_constant:
            filtered = f"{held}+({before}-{held})*EXP(-1/Filter_{at + 1})"
            value = f"IF(AND([age]>0,ISNUMBER({held}),ISNUMBER({before})),{filtered},{held})"
            left = f"IF([age]=0,0,IF(ISNUMBER({before}),MAX([wait{at} before]-1,0),{channel.settling}))"
            add(f"wait{at}", f"{name}: rows to settle", left, 0)
            doubt = f"OR({doubt},[wait{at}]>0)"
        add(f"channel{at}", f"{name}: signal", value)
        add(f"doubt{at}", f"{name}: in doubt", f"IF({doubt},1,0)")


def _add_model(grid: Grid, form: LinearForm) -> None:
    add, doubts = partial(grid.add, "Terms"), []
    for at, term in enumerate(form.terms):
        row = f"ROW()-MIN({term_cell(at, 'lag')},[age])"
        value = f"INDEX([channel{term.channel} column],{row})"
        formula = f'IF(ISNUMBER({value}),{term_cell(at, "gain")}*({value}-{term_cell(at, "centre")}),"")'
        add(f"term{at}", f"{channel_name(form, term.channel)}, lag {term.lag}", formula)
        doubts.append(f"{term_cell(at, 'doubt')}*INDEX([doubt{term.channel} column],{row})")
    first, parts = 0, []
    for at, part in enumerate(form.parts, 1):
        last = first + len(part.terms)
        terms = f"+SUM({grid.span(f'term{first}', f'term{last - 1}')})" if part.terms else ""
        add(f"sum{at}", f"Part {at}", f"Level_{at}{terms}")
        unlogged = f"EXP(MIN([sum{at}],Knee_{at}))*(1+MAX([sum{at}]-Knee_{at},0))"
        parts.append(f"Weight_{at}*" + (f"[sum{at}]" if part.knee is None else unlogged))
        first = last
    whole = f"COUNT({grid.span('term0', f'term{first - 1}')})={first}"
    add("model", "Before the bias", f'IF({whole},IFERROR({"+".join(parts)},""),"")')
    so_far: list[str] = []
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
    status = f'IF([age]<Warmup_rows,"warmup",IF({degraded},"degraded","ok"))'
    add("time", "Time" if form.timed else "Row", f'IF(ISNUMBER([given]),{pasted("Inputs", 1)},"no time")')
    add("estimate", "Estimate", "[estimate]" if feedback else "[model]")
    add("status", "Status", f'IF(ISNUMBER([model]),{status},"bad")')
    if feedback:
        add("bias", "Bias", "[bias]")
        add("rejected", "Labs rejected", "[rejected]")
        add("value", "Lab result taken in", "[value]")
        add("verdict", "Its verdict", "[verdict]")
