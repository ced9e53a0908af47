"""How large an instance may be."""

MAX_OPERATIONS = 2_000_000
MAX_MACHINES = 1_000_000
MAX_DECIMALS = 9
# Half the range of int64, so that a kernel can add two values of this size.
MAX_COST = 2**62
