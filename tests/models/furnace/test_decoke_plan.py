import math
from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from softsense.models.furnace.decoke_plan import plan_decokes


def fits(starts, duration, most_down, busy):
    return all(
        sum(start <= day < start + duration for start in starts) <= most_down - (day <= busy)
        for day in range(1, 20)
    )


@given(
    st.lists(st.integers(1, 7), min_size=1, max_size=4),
    st.integers(1, 3),
    st.integers(1, 2),
    st.integers(0, 2),
)
def test_the_plan_is_as_good_as_the_best_of_all_plans(deadlines, duration, most_down, busy):
    plan = plan_decokes({f"F{at}": day for at, day in enumerate(deadlines)}, duration, most_down, [busy])
    every = product(*(range(1, day + 1) for day in deadlines))
    possible = [starts for starts in every if fits(starts, duration, most_down, busy)]
    if plan.starts is None:
        assert possible == []
    else:
        assert tuple(plan.starts.values()) in possible
        assert sum(plan.starts.values()) == max(map(sum, possible))


def test_an_impossible_plan_says_what_it_would_take():
    plan = plan_decokes({"A": 2, "B": 2, "C": 3}, duration_days=3, most_down=1)
    assert plan.starts is None
    assert "it takes 3" in plan.note


def test_an_overdue_furnace_goes_first_and_a_clean_one_not_at_all():
    plan = plan_decokes({"A": 0, "B": math.inf}, duration_days=2, most_down=1)
    assert (plan.starts, plan.note) == ({"A": 1}, "At the limit already: A.")
