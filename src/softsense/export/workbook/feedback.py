"""The formulas that queue pasted lab results, check them, and move the bias."""

from functools import partial

from softsense.export.form import Feedback
from softsense.export.workbook.grid import FIRST_ROW, Grid, pasted

NEVER = -1e9


def add_feedback(grid: Grid, feedback: Feedback, rows: int) -> None:
    _add_queue(grid, rows)
    _add_pairing(grid)
    _add_check(grid)
    _add_bias(grid, fades=feedback.fade is not None)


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


def _add_pairing(grid: Grid) -> None:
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
    add("paired", "Has an estimate", f"IF([due],AND({near},{whole}),FALSE)")
    add("then_model", "Model then", f'IF([paired],AVERAGE({_paired("model")}),"")')
    add("then", "Estimate then", f'IF([paired],AVERAGE({_paired("estimate")}),"")')


def _paired(key: str) -> str:
    return f"INDEX([{key} above],[from]):INDEX([{key} above],[to])"


def _add_check(grid: Grid) -> None:
    add = partial(grid.add, "Feedback")
    add("error", "Error", 'IF([paired],[value]-[then],"")')
    add("allowed", "Allowed error", "MAX(Error_limit,10*[recent before])")
    plausible = "ABS([error])<=[allowed]+IF(ISNUMBER([accepted before]),ABS([then]-[accepted before]),0)"
    again = "ABS([error]-[doubted before])<=MAX([allowed],ABS([doubted before])/2)"
    judged = (
        f'IF({plausible},"plausible",IF(IF(ISNUMBER([doubted before]),{again},FALSE),"shift","rejected"))'
    )
    add("verdict", "Verdict", f'IF([paired],{judged},IF([due],"unpaired",""))')
    add("passed", "Accepted", 'OR([verdict]="plausible",[verdict]="shift")')
    recent = '[recent before]+IF([verdict]="plausible",0.1*(ABS([error])-[recent before]),0)'
    add("recent", "Recent error", recent, 0)
    add("accepted", "Last accepted", "IF([passed],[value],[accepted before])", "none")
    add("doubted", "Doubted error", 'IF([passed],"none",IF([paired],[error],[doubted before]))', "none")
    add("rejected", "Rejected so far", '[rejected before]+IF([verdict]="rejected",1,0)', 0)
    newest = 'IF(AND([due],[verdict]<>"rejected"),MAX([newest before],[sampled]),[newest before])'
    add("newest", "Newest sample", newest, NEVER)


def _add_bias(grid: Grid, fades: bool) -> None:
    def faded(bias: str, periods: str) -> str:
        return f"{bias}*EXP(-MIN(({periods})/Bias_fade,60))" if fades else bias

    add = partial(grid.add, "Feedback")
    add("moves", "Moves the bias", "IF([passed],AND(Bias_gain>0,[sampled]>=[set_at before]),FALSE)")
    since = 'IF([moves],IF([verdict]="shift",1,[since before]+SIGN([since before])),[since before])'
    add("since", "Results since a shift", since, 0)
    add("share", "Gain in force", "IF([since]>0,MAX(Bias_gain,1/[since]),Bias_gain)")
    add("old", "Bias at the sample", f'IF([moves],{faded("[set before]", "[sampled]-[set_at before]")},"")')
    add("set", "Bias as set", "IF([moves],[old]+[share]*([value]-[then_model]-[old]),[set before])", 0)
    add("set_at", "Set by the sample at", "IF([moves],[sampled],[set_at before])", NEVER)
    add("bias", "Bias", faded("[set]", "[clock]-[set_at]"))
    add("estimate", "Estimate", 'IF(ISNUMBER([model]),[model]+[bias],"")')
