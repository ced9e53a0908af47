"""The four problems for general solvers: CP-SAT, and MIP engines through PuLP."""

# Its methods are reached by name, through `experiments.solve`.
__all__: list[str] = []
