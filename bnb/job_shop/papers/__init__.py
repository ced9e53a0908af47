"""The three algorithms of Lenstra & Rinnooy Kan, "Towards a better algorithm for the job-shop scheduling
problem - I" (1973)."""

__all__: list[str] = []
