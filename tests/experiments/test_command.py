"""Methods that are programs."""

import shlex
import sys

import pytest

import bnb
import experiments
from bnb.search.answers import checked
from experiments.methods.command import _with_schedule

INSTANCE = bnb.Tardiness([3], [1], [2], name="one")
ANSWER = (
    '{"status": "optimal", "objective": 2, "bound": 2.0, "nodes": 5, "seconds": 0.25, '
    '"schedule": [{"job": 0, "operation": 0, "machine": 0, "start": 1, "end": 4}]}'
)


@pytest.fixture
def program(write):
    def solve(source, arguments="", **settings):
        words = shlex.join([sys.executable, str(write("my program.py", source))])
        return experiments.solve(INSTANCE, "command", run=f"{words} {arguments}", **settings)

    return solve


def test_the_answer_may_follow_a_log(program):
    result = program(f"print('searching...'); print({ANSWER!r})")
    assert (result.status, result.objective, result.nodes, result.reported_seconds) == ("optimal", 2, 5, 0.25)


def test_the_request_and_the_arguments_arrive_without_a_shell(program):
    echo = """
        import json, sys
        print(json.dumps({"status": "unknown", "message": str([json.load(sys.stdin), sys.argv[1:]])}))
    """
    result = program(echo, "$HOME ';' 'a,b c'", time_limit=700, seed=3)
    instance = {"problem": "tardiness", "processing": [3], "release": [1], "due": [2]}
    request = {"instance": instance, "time_limit": 700, "threads": 1, "seed": 3, "options": {}}
    assert result.message == str([request, ["$HOME", ";", "a,b c"]])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import sys; sys.exit('no licence')", "ended with exit code 1: no licence"),
        ("print('done')", "printed no JSON object: done"),
        ("print('[1]')", "expected a bnb.Result"),
        ("""print('{"status": "optimum"}')""", "did you mean 'optimal'?"),
        ("""print('{"status": "optimal", "objective": 2}')""", "there is no schedule"),
        (f"print({ANSWER.replace('2.0', 'NaN')!r})", "bound: nan is not a finite number"),
        (f"print({ANSWER.replace('2.0', '1')!r})", "the bound 1 is below the objective 2"),
        ("import time; time.sleep(300)", "overran"),
    ],
)
def test_a_bad_answer_is_an_error(program, source, message):
    result = program(source, time_limit=0.1 if "sleep" in source else 600)
    assert result.status == "error"
    assert message in result.message


def test_a_missing_program_is_refused_before_it_runs():
    with pytest.raises(bnb.InputError, match="'no-such-solver' was not found"):
        experiments.solve(INSTANCE, "command,run=no-such-solver --fast")


def test_a_program_does_not_confirm_itself_under_other_settings(write):
    script = write("solver.py", f"print({ANSWER!r})")
    methods = [f"command,run={sys.executable} {script} {write(name, '{}')}" for name in ("a.json", "b.json")]
    assert experiments.compare([INSTANCE], methods).verdict.tolist() == ["consistent"] * 2


def test_a_program_that_changes_during_a_study_is_not_mixed_up(write):
    script = write("solver.py", f"print({ANSWER!r}); open(__file__, 'a').write('# edited')")
    twins = [INSTANCE, bnb.Tardiness([3], [1], [2], name="two")]
    runs = experiments.compare(twins, [f"command,run={sys.executable} {script}"])
    assert sorted(runs.status) == ["error", "optimal"]


def test_a_program_gets_its_options_in_their_types(program):
    echo = """
        import json, sys
        print(json.dumps({"status": "unknown", "message": str(json.load(sys.stdin)["options"])}))
    """
    result = program(echo, heat="0.5", rounds="3", greedy="true", rule="edd")
    assert result.message == str({"heat": 0.5, "rounds": 3, "greedy": True, "rule": "edd"})


@pytest.mark.parametrize(
    ("answer", "status", "message"),
    [
        ({"order": [1, 0]}, "feasible", ""),
        ({"order": [1, 0], "status": "optimal", "objective": 70}, "optimal", ""),
        ({"order": "unused", "status": "unknown"}, "unknown", ""),
        ({"order": [1, 0], "objective": 60}, "error", "its objective is 70, not the 60 claimed"),
        ({"order": [2, 1]}, "error", "must list each job from 0 to 1 once"),
        ({"order": [1.5, 0]}, "error", "a list of whole numbers"),
        ({"order": [True, False]}, "error", "a list of whole numbers"),
    ],
)
def test_the_answer_may_be_an_order(answer, status, message):
    shop = bnb.FlowShop([[40, 10], [10, 50]])
    result = checked(shop, _with_schedule(shop, answer))
    assert (result.status, result.invalid) == (status, status == "error")
    assert result.objective == (70 if status in ("feasible", "optimal") else None)
    assert message in result.message


def test_an_order_is_placed_in_the_instance_s_own_units(write):
    script = write("solver.py", """print('{"order": [1, 0, 0, 1]}')""")
    shop = bnb.JobShop([[(0, 0.3), (1, 0.2)], [(1, 0.4), (0, 0.1)]])
    assert experiments.solve(shop, "command", run=f"{sys.executable} {script}").objective == 0.6
