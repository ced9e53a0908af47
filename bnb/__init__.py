"""Four scheduling problems, an independent checker, and hand-written exact solvers."""

from bnb import generate
from bnb.certificate import check_certificate
from bnb.checker import check
from bnb.errors import CertificateError, InputError, InputWarning, ScheduleError, Unsupported
from bnb.flow_shop.problem import FlowShop
from bnb.formats import read, read_all
from bnb.job_shop.problem import JobShop
from bnb.parallel.problem import Parallel
from bnb.problem import Instance, register
from bnb.problem.orders import from_order
from bnb.result import Operation, Result
from bnb.search.running import solve
from bnb.tardiness.problem import Tardiness
from bnb.tree import bound

register(Tardiness, Parallel, FlowShop, JobShop)

__version__ = "0.1.0"

__all__ = [
    "CertificateError",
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
    "bound",
    "check",
    "check_certificate",
    "from_order",
    "generate",
    "read",
    "read_all",
    "solve",
]
