"""A constraint model per problem, and the driver that runs OR-Tools' CP-SAT on it."""
