"""One shop as the other: in a job shop jobs may overtake, in a flow shop they may not."""

from bnb.errors import InputError
from bnb.flow_shop.problem import FlowShop
from bnb.formats.naming import unless_indices
from bnb.job_shop.problem import JobShop
from bnb.problem import Instance


def as_problem(instance: Instance, problem: str) -> Instance:
    if instance.problem == problem:
        return instance
    if isinstance(instance, FlowShop) and problem == "job-shop":
        return JobShop(
            [list(enumerate(row)) for row in instance.processing],
            name=instance.name,
            job_names=instance.job_names,
            machine_names=instance.machine_names,
        )
    if isinstance(instance, JobShop) and problem == "flow-shop":
        if not has_one_route(instance):
            raise InputError("not a flow shop: the jobs don't all visit each machine once, in the same order")
        return as_flow_shop(instance)
    raise InputError(f"the problem is {instance.problem}, and can't be read as {problem}")


def has_one_route(shop: JobShop) -> bool:
    route = _route(shop, 0)
    return len(set(route)) == len(route) and all(_route(shop, job) == route for job in range(shop.num_jobs))


def as_flow_shop(shop: JobShop) -> FlowShop:
    """The machines take the order of the route, and keep their names."""
    return FlowShop(
        [[time for _, time in job] for job in shop.jobs],
        name=shop.name,
        job_names=shop.job_names,
        machine_names=unless_indices(map(shop.machine_name, _route(shop, 0))),
    )


def _route(shop: JobShop, job: int) -> list[int]:
    return [machine for machine, _ in shop.jobs[job]]
