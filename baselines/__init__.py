"""The four problems for general solvers: CP-SAT, and MIP engines through PuLP."""
