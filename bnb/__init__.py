"""Four scheduling problems, an independent checker, and hand-written exact solvers."""

from bnb import generate
from bnb.checker import check
from bnb.errors import InputError, InputWarning, ScheduleError, Unsupported
from bnb.formats import read, read_all
from bnb.instances import FlowShop, Instance, JobShop, Parallel, Tardiness
from bnb.orders import from_order
from bnb.result import Operation, Result
from bnb.running import solve

__version__ = "0.1.0"

__all__ = [
    "FlowShop",
    "InputError",
    "InputWarning",
    "Instance",
    "JobShop",
    "Operation",
    "Parallel",
    "Result",
    "ScheduleError",
    "Tardiness",
    "Unsupported",
    "check",
    "from_order",
    "generate",
    "read",
    "read_all",
    "solve",
]
