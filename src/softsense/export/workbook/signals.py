"""The formulas from pasted history to the filtered signals. An empty string is a missing value."""

from functools import partial

from softsense.export.form import JITTER, Input, LinearForm
from softsense.export.workbook.expression import Expression
from softsense.export.workbook.grid import Grid, pasted
from softsense.export.workbook.tables import channel_name, limit_cell
from softsense.features.kernel import COARSER


def add_signals(grid: Grid, form: LinearForm) -> None:
    _add_readings(grid, form)
    add = partial(grid.add, "Signals")
    add("late", "After a gap", f"[clock]-[clock before]>={COARSER}", True)
    add("coarse", "At a coarser step", "AND([late],[late before],[clock]>0)")
    for at, rule in enumerate(form.shutdown):
        raw = f"[raw{rule.input}]"
        holds = f"IF(ISNUMBER({raw}),{raw}{rule.side}Shutdown_limit_{at + 1},[stop{at} before])"
        add(f"stop{at}", f"Shutdown {at + 1}", holds, False)
    stops = ",".join(f"[stop{at}]" for at in range(len(form.shutdown)))
    add("down", "Plant is down", f"OR({stops})" if stops else "FALSE", False)
    _add_runs(grid, form)
    for at in form.read_inputs:
        _add_guard(grid, at, form.inputs[at])
    _add_calculated(grid, form, "held")
    for at, made in enumerate(form.calculated, len(form.inputs)):
        _add_holding(grid, at, made.tag, form.sources_of(made))
    _add_channels(grid, form)


def add_plain_signals(grid: Grid, form: LinearForm) -> None:
    """Without guards. Any missing value stops the run, as a shutdown does."""
    _add_readings(grid, form)
    _add_calculated(grid, form, "raw")
    add, count = partial(grid.add, "Signals"), len(form.inputs)
    stops = [f"COUNT({grid.span('raw0', f'raw{count - 1}')})<{count}"]
    stops += [f"NOT(ISNUMBER([raw{at}]))" for at in range(count, len(form.tags))]
    stops += [f"[raw{rule.input}]{rule.side}Shutdown_limit_{at}" for at, rule in enumerate(form.shutdown, 1)]
    add("down", "Down, or a value is missing", f"OR({','.join(stops)})", False)
    _add_runs(grid, form)
    for at, channel in enumerate(form.channels):
        value = f"[raw{channel.input}]"
        if channel.time_constant:
            value = f"IF([age]=0,{value},{_filtered(at, value)})"
        add(f"channel{at}", f"{channel_name(form, at)}: signal", f'IF([down],"",{value})')


def _add_readings(grid: Grid, form: LinearForm) -> None:
    add, time = partial(grid.add, "Signals"), pasted("Inputs", 1)
    width = len(form.inputs) + 1
    add("filled", "Row has data", f"COUNTA({time}:{pasted('Inputs', width)})>0")
    add("given", "Time, in periods", f'IF(ISNUMBER({time}),ROUND(({time}-First_time)/Period,5),"")')
    add("timely", "Time is in order", "IF(ISNUMBER([given]),[given]>[clock before],FALSE)")
    add("clock", "Clock", "IF([timely],[given],[clock before])", -1e9)
    for at, source in enumerate(form.inputs):
        cell = pasted("Inputs", at + 2)
        add(f"raw{at}", source.tag, f'IF(AND([timely],Headings_match,ISNUMBER({cell})),{cell},"")')


def _add_runs(grid: Grid, form: LinearForm) -> None:
    add = partial(grid.add, "Signals")
    causes = f"ABS([clock]-[clock before]-1)>{JITTER:.2f},[down],[down before]"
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


def _add_calculated(grid: Grid, form: LinearForm, source: str) -> None:
    """From the columns whose keys start with `source`. All must be there, even in a branch not taken."""
    cells = {tag: f"[{source}{at}]" for at, tag in enumerate(form.tags)}
    for at, made in enumerate(form.calculated, len(form.inputs)):
        sources = [cells[form.tags[one]] for one in form.sources_of(made)]
        value = Expression(grid, cells, f"step{at}", made.tag).text(made.tree)
        formula = f'IF(COUNT({",".join(sources)})={len(sources)},IFERROR({value},""),"")'
        grid.add("Signals", f"raw{at}", f"{made.tag} = {made.formula}", formula)


def _add_holding(grid: Grid, at: int, tag: str, sources: list[int]) -> None:
    """A calculated tag is as old as its oldest source. Without a result it is held, as any tag is."""
    stale, held = (",".join(f"[{key}{one}]" for one in sources) for key in ("stale", "held"))
    add, found = partial(grid.add, "Signals"), f"ISNUMBER([raw{at}])"
    add(f"stale{at}", f"{tag}: rows held", f"IF({found},MAX({stale}),[stale{at} before]+1)", 0)
    dead = f"OR([age]=0,COUNT({held})<{len(sources)},[stale{at}]>Max_hold)"
    add(f"held{at}", f"{tag}: value", f'IF({found},[raw{at}],IF({dead},"",[held{at} before]))')


def _filtered(channel: int, value: str) -> str:
    return f"{value}+([channel{channel} before]-{value})*EXP(-1/Filter_{channel + 1})"


def _add_channels(grid: Grid, form: LinearForm) -> None:
    add = partial(grid.add, "Signals")
    for at, channel in enumerate(form.channels):
        name, held, doubt = channel_name(form, at), f"[held{channel.input}]", f"[stale{channel.input}]>0"
        value, before = held, f"[channel{at} before]"
        if channel.time_constant:
            value = f"IF(AND([age]>0,ISNUMBER({held}),ISNUMBER({before})),{_filtered(at, held)},{held})"
            left = f"IF([age]=0,0,IF(ISNUMBER({before}),MAX([wait{at} before]-1,0),{channel.settling}))"
            add(f"wait{at}", f"{name}: rows to settle", left, 0)
            doubt = f"OR({doubt},[wait{at}]>0)"
        add(f"channel{at}", f"{name}: signal", value)
        add(f"doubt{at}", f"{name}: in doubt", f"IF({doubt},1,0)")
