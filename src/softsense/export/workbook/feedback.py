"""The formulas that queue pasted lab results, check them, and move the bias."""

from functools import partial

from softsense.export.form import Feedback, LinearForm
from softsense.export.workbook.grid import FIRST_ROW, Grid, pasted

NEVER = -1e9
START_ROW = FIRST_ROW - 1


def add_feedback(grid: Grid, form: LinearForm, feedback: Feedback, rows: int) -> None:
    _add_queue(grid, rows)
    _add_pairing(grid, form)
    if form.plain:
        grid.add("Feedback", "verdict", "Verdict", 'IF([paired],"used",IF([due],"unpaired",""))')
        grid.add("Feedback", "passed", "Accepted", "[paired]")
    else:
        _add_check(grid, form)
    _add_bias(grid, form, fades=feedback.fade is not None)


def _add_queue(grid: Grid, rows: int) -> None:
    """A row for each pasted result, with its turn: by result time, then by sample time."""
    add = partial(grid.add, "Queue")
    sampled, value, known = (pasted("Lab", column) for column in (1, 2, 3))
    sound = f'AND(ISNUMBER({sampled}),ISNUMBER({value}),IFERROR(OR(ISNUMBER({known}),{known}=""),FALSE))'
    add("lab_sampled", "Sampled, in periods", f'IF({sound},ROUND(({sampled}-First_time)/Period,5),"")')
    add("lab_value", "Value", f'IF(ISNUMBER([lab_sampled]),{value},"")')
    repeats = "SUMPRODUCT(([lab_sampled above]=[lab_sampled])*([lab_value above]=[lab_value]))"
    due = f"ROUND(IF(ISNUMBER({known}),({known}-First_time)/Period,[lab_sampled]+Lab_delay),5)"
    # No result may inform the estimate of itself.
    due = f"MAX({due},[lab_sampled]+0.000001)"
    add("lab_due", "Due, in periods", f'IF(ISNUMBER([lab_sampled]),IF({repeats}>0,"",{due}),"")')
    samples, dues = (f"${letter}${FIRST_ROW}:${letter}${FIRST_ROW + rows - 1}" for letter in "AC")
    earlier = (
        f"SUMPRODUCT(ISNUMBER({dues})*(({dues}<[lab_due])+({dues}=[lab_due])*({samples}<[lab_sampled])))"
    )
    ties = "SUMPRODUCT(([lab_due above]=[lab_due])*([lab_sampled above]=[lab_sampled]))"
    add("lab_turn", "Turn", f'IF(ISNUMBER([lab_due]),1+{earlier}+{ties},"")')


def _add_pairing(grid: Grid, form: LinearForm) -> None:
    add = partial(grid.add, "Feedback")
    add("next", "Next in the queue", 'IFERROR(MATCH([taken before]+1,[lab_turn column],0),"")')
    add(
        "due", "It is due", "IF(AND([timely],ISNUMBER([next])),INDEX([lab_due column],[next])<=[clock],FALSE)"
    )
    add("taken", "Results taken", "[taken before]+IF([due],1,0)", 0)
    add("sampled", "Sampled", 'IF([due],INDEX([lab_sampled column],[next]),"")')
    add("value", "Value", 'IF([due],INDEX([lab_value column],[next]),"")')
    add("to", "Paired up to row", 'IF([due],MATCH([sampled],[clock above],1),"")')
    add("from", "Paired from row", 'IF([due],MIN([to],MATCH([sampled]-Lab_window,[clock above],1)+1),"")')
    near = "[clock before]-[sampled]<=Horizon,[sampled]-INDEX([clock above],[to])<=Max_gap"
    whole = f"COUNT({_paired('model')})=[to]-[from]+1"
    found = f"IF([due],AND({near},{whole}),FALSE)"
    if form.grades:
        add("found", "Has an estimate", found)
        _add_grade(grid, form, len(form.grades.codes))
    else:
        add("paired", "Has an estimate", found)
    add("then_model", "Model then", f'IF([paired],AVERAGE({_paired("model")}),"")')
    add("then", "Estimate then", f'IF([paired],AVERAGE({_paired("estimate")}),"")')


def _add_grade(grid: Grid, form: LinearForm, known: int) -> None:
    """A grade's bias stands on the row of its last result, or else on the starting row."""
    add, grades = partial(grid.add, "Feedback"), _paired("grade")
    # A composite sample across a change of grade is of neither.
    add("mixed", "Of several grades", f"IF([found],MIN({grades})<>MAX({grades}),FALSE)")
    add("then_new", "Of a new grade", f"IF([found],INDEX([place above],[to])>{known},FALSE)")
    add("paired", "Paired", f"AND([found],NOT([mixed]){',NOT([then_new])' if form.plain else ''})")
    add("then_grade", "Grade then", 'IF([paired],INDEX([grade above],[to]),"")')
    add("prior", "Row of that grade's bias", f"IF([paired],{_last_row('[then_grade]')},{START_ROW})")


def _last_row(grade: str) -> str:
    return f"MAX({START_ROW},SUMPRODUCT(MAX(([taught above]={grade})*ROW([taught above]))))"


def _paired(key: str) -> str:
    return f"INDEX([{key} above],[from]):INDEX([{key} above],[to])"


def _add_check(grid: Grid, form: LinearForm) -> None:
    add = partial(grid.add, "Feedback")
    add("error", "Error", 'IF([paired],[value]-[then],"")')
    add("allowed", "Allowed error", "MAX(Error_limit,10*[recent before])")
    plausible = "ABS([error])<=[allowed]+IF(ISNUMBER([accepted before]),ABS([then]-[accepted before]),0)"
    again = "ABS([error]-[doubted before])<=MAX([allowed],ABS([doubted before])/2)"
    judged = (
        f'IF({plausible},"plausible",IF(IF(ISNUMBER([doubted before]),{again},FALSE),"shift","rejected"))'
    )
    unpaired, accepted = '"unpaired"', '[verdict]="plausible",[verdict]="shift"'
    passed, ignored = accepted, '[verdict]="rejected"'
    if form.grades:
        # Nothing is known of a new grade's level, so its first result passes the check by.
        judged = f'IF(AND([then_new],INDEX([results above],[prior])=0),"first",{judged})'
        unpaired, passed = f'IF([mixed],"mixed",{unpaired})', f'{accepted},[verdict]="first"'
        ignored += ",[mixed]"
    add("verdict", "Verdict", f'IF([paired],{judged},IF([due],{unpaired},""))')
    add("passed", "Accepted", f"OR({passed})")
    recent = '[recent before]+IF([verdict]="plausible",0.1*(ABS([error])-[recent before]),0)'
    add("recent", "Recent error", recent, 0)
    add("accepted", "Last accepted", f"IF(OR({accepted}),[value],[accepted before])", "none")
    doubted = f'IF(OR({accepted}),"none",IF([verdict]="rejected",[error],[doubted before]))'
    add("doubted", "Doubted error", doubted, "none")
    add("rejected", "Rejected so far", '[rejected before]+IF([verdict]="rejected",1,0)', 0)
    newest = f"IF(AND([due],NOT(OR({ignored}))),MAX([newest before],[sampled]),[newest before])"
    add("newest", "Newest sample", newest, NEVER)


def _add_bias(grid: Grid, form: LinearForm, fades: bool) -> None:
    def last(key: str) -> str:
        return f"INDEX([{key} above],[prior])" if form.grades else f"[{key} before]"

    def now(key: str) -> str:
        return f"INDEX([{key} so far],[own])" if form.grades else f"[{key}]"

    def faded(bias: str, periods: str, new: str) -> str:
        """A new grade's bias stands for its offset, and so never fades."""
        factor = f"EXP(-MIN(({periods})/Bias_fade,60))"
        return bias if not fades else f"{bias}*IF({new},1,{factor})" if form.grades else f"{bias}*{factor}"

    add, share = partial(grid.add, "Feedback"), "Bias_gain"
    add("moves", "Moves the bias", f"IF([passed],AND(Bias_gain>0,[sampled]>={last('set_at')}),FALSE)")
    if not form.plain:
        shift, since = 'OR([verdict]="shift",[verdict]="first")', last("since")
        add("since", "Results since a shift", f"IF([moves],IF({shift},1,{since}+SIGN({since})),{since})", 0)
        add("share", "Gain in force", "IF([since]>0,MAX(Bias_gain,1/[since]),Bias_gain)")
        share = "[share]"
    old = faded(last("set"), f"[sampled]-{last('set_at')}", "[then_new]")
    add("old", "Bias at the sample", f'IF([moves],{old},"")')
    add("set", "Bias as set", f"IF([moves],[old]+{share}*([value]-[then_model]-[old]),{last('set')})", 0)
    add("set_at", "Set by the sample at", f"IF([moves],[sampled],{last('set_at')})", NEVER)
    known = len(form.grades.codes) if form.grades else 0
    if form.grades:
        add("taught", "Set for the grade", 'IF([passed],[then_grade],"")', "none")
        add("results", "Its results so far", f"{last('results')}+IF([passed],SIGN(Bias_gain),0)", 0)
        # The search is slow, so it is made only when the grade changes.
        own = f"IF([taught]=[grade],ROW(),IF([grade]=[grade before],[own before],{_last_row('[grade]')}))"
        add("own", "Row of this grade's bias", f"IF(ISNUMBER([grade]),{own},{START_ROW})")
    add("bias", "Bias", faded(now("set"), f"[clock]-{now('set_at')}", f"[place]>{known}"))
    estimate = "[model]+[bias]" if form.floor is None else "MAX([model]+[bias],Least_estimate)"
    add("estimate", "Estimate", f'IF(ISNUMBER([model]),{estimate},"")')
