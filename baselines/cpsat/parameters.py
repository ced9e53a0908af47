"""CP-SAT's own parameters, as a user gives them: checked, then set."""

from collections.abc import Mapping
from functools import cache
from math import isnan
from typing import Any

from ortools.sat.python import cp_model

from bnb.errors import InputError, unknown

Parameters = Mapping[str, bool | int | float | str]

_NO_PROOF = "its answer would be no proof"
_CRASH = "CP-SAT can crash on it"
_REFUSED = {
    "max_time_in_seconds": "set the time limit instead",
    "num_workers": "set the number of threads instead",
    "num_search_workers": "set the number of threads instead",
    "random_seed": "set the seed instead",
    "catch_sigint_signal": "Ctrl-C is handled already",
    "log_to_stdout": "log_search_progress=true logs to standard error",
    "fix_variables_to_their_hinted_value": _NO_PROOF,
    "use_exact_lp_reason": _NO_PROOF,
    "use_optional_variables": _NO_PROOF,
    "enumerate_all_solutions": "only the best schedule is kept",
    "check_drat_proof": _CRASH,
    "output_drat_proof": _CRASH,
    "cut_max_active_count_value": _CRASH,
    "use_combined_no_overlap": _CRASH,
    "subsolver_params": "it is not a plain value",
    "restart_algorithms": "use default_restart_algorithms",
}
LISTS = ("subsolvers", "extra_subsolvers", "ignore_subsolvers", "filter_subsolvers")


def check_options(options: Parameters) -> None:
    """Raise `InputError` unless CP-SAT accepts all `options` but `model`, which is ours."""
    options = {name: value for name, value in options.items() if name != "model"}
    if not options:
        return
    solver = cp_model.CpSolver()
    configure(solver, options)
    if (complaint := _first_complaint(solver)) != _first_complaint(cp_model.CpSolver()):
        raise InputError(f"CP-SAT refuses its parameters: {complaint}")


def _first_complaint(solver: cp_model.CpSolver) -> str:
    """CP-SAT checks its parameters only when it is asked to solve, and then the model.

    This model is invalid, so that no search starts: with some parameters, one never ends on an empty model.
    """
    model = cp_model.CpModel()
    model.new_int_var(1, 0, "")
    solver.parameters.catch_sigint_signal = solver.parameters.log_search_progress = False
    solver.solve(model)
    return solver.solution_info()


def configure(solver: cp_model.CpSolver, parameters: Parameters) -> None:
    for name, value in parameters.items():
        if name in _REFUSED:
            raise InputError(f"the CP-SAT parameter {name} can't be set: {_REFUSED[name]}")
        if name not in _names():
            raise InputError(unknown("CP-SAT parameter", name, _names()).split("; choose from")[0])
        current = getattr(solver.parameters, name)
        if name in LISTS:
            current.clear()
            current.extend(word.strip() for word in str(value).split(","))
            continue
        try:
            setattr(solver.parameters, name, _converted(name, value, type(current)))
        except TypeError:
            raise InputError(f"{name}: {value!r} is out of range") from None


@cache
def _names() -> list[str]:
    kind = type(cp_model.CpSolver().parameters)
    fields = [name for name in dir(kind) if isinstance(getattr(kind, name), property)]
    # The debugging parameters end the process on purpose.
    return [name for name in fields if not name.startswith("debug_")]


def _converted(name: str, value: bool | int | float | str, kind: Any) -> Any:
    if choices := getattr(kind, "__members__", None):
        for word, choice in choices.items():
            if str(value).upper() in (word, str(choice.value)):
                return choice
        raise InputError(unknown(name, value, [word.lower() for word in choices]))
    if kind is str:
        return str(value)
    if kind is bool and value in (0, 1):
        return bool(value)
    if kind is int and type(value) is int:
        return value
    if kind is float and type(value) in (int, float) and not isnan(float(value)):
        return float(value)
    expected = {bool: "true or false", int: "a whole number", float: "a number"}[kind]
    raise InputError(f"{name} must be {expected}, not {value!r}")
