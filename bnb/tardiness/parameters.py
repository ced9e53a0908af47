"""The tuned constants of the default solver. They decide its speed, and never whether a proof holds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # Work, in steps of a nanosecond or two. The weights decide how evenly the parts share the time.
    slice_work: int = 8_000_000  # between two looks at the clock
    node_work: int = 64  # to expand a node, besides its passes over the jobs
    heavy_work: int = 32  # per job in Chu's bound, and per node when a level is cut to its width
    move_work: int = 8  # to draw a move, besides the jobs that it times
    metric_per_work: int = 4  # entries of the subgradient method's metric that one step updates
    # Sizes
    default_memory: int = 1500 * 2**20  # unless the user sets a limit; more buys few proofs
    max_cells: int = 2**22  # jobs x times of a network; a coarse clock takes less room, and bounds worse
    unlinked_cells: int = 4  # so many times more with weights, where most cells never become nodes
    max_tree_jobs: int = 3000  # beyond, one node may take longer than a time limit can wait
    max_annealed_jobs: int = 10_000  # with more, annealing all of them first would keep the blocks waiting
    jobs_per_slice: int = 2000  # handing over an order of so many jobs takes a small share of a slice
    # Beam searches
    first_width: int = 4  # a narrow one is cheap, and proves only the easiest blocks
    width_growth: int = 4  # more repeats less work, and overshoots the needed width further
    times_per_width: int = 200  # a network pays once a beam without it needs a node per so many time units
    root_widths: tuple[int, ...] = (16, 64, 256, 1024)  # most blocks fall to these, and never split a window
    lookback: int = 8  # how many jobs back a new one is tried; the work grows with its square
    peak_levels: int = 16  # a level may take one in so many of the trail's free steps, since few are wide
    width_slack: int = 8  # a cut may fall short of the width by one in so many, which shortens its bisection
    # Prices
    root_passes: int = 1  # per job, in a round at the root; fewer leave a rough bound
    branch_passes: int = 2  # likewise in a branch
    coarse_passes: int = 4  # likewise on a coarse clock
    prunings: int = 4  # in a round; each costs about ten passes, and shortens all that follow
    coarsest_ticks: int = 10  # per job; a coarser clock loses more than its bound gains
    finest_ticks: int = 1000  # per job; a finer one costs more than it sharpens
    dilation: float = 5.0  # more adapts faster to a ridge, and stalls sooner
    root_step: float = 0.2  # in mean processing times; steps grow, and only the metric shrinks them
    branch_step: float = 0.02  # likewise; a branch starts near its best prices
    step_growth: float = 2.0  # with each step past the second along a direction; more overshoots further
    common_moves: float = 100.0  # the first metric's weight on prices that move together
    common_reach: float = 0.3  # the share of the order over which that weight fades
    rent_step: float = 0.02  # likewise, from the prices that rents give
    max_pairs: int = 2**28  # of nodes that are tried as arcs, between two looks at the clock
    # Rents
    large_block: int = 250  # without weights, only more jobs get rents; the network is quicker for fewer
    slots_per_job: int = 6  # fewer round the lengths worse
    max_starts: int = 2**27  # jobs x slots, which the bound looks through
    first_increment: float = 0.06  # of a bid, as a share of all weight; less makes the first round long
    increment_fall: float = 5.0  # from round to round; more makes fewer rounds, and longer ones
    auction_loss: float = 0.01  # the share of the cost that the last increment may lose; it loses far less
    auction_rounds: int = 12  # at most
    bids_per_slot: int = 500  # in a round, at most; ten are usual
    slice_bids: int = 20_000  # between two looks at the clock
    stretch_reaches: tuple[int, ...] = (16, 64)  # positions around a late job; more see more of its causes
    stretch_slices: int = 200  # a stretch that needs more adds only its bound
    # Branching on windows
    branch_width: int = 64  # a wider beam closes more branches, and makes each dearer
    branch_share: float = 4.0  # the work on branches, beside that of the last beam on the whole network
    branch_memory: float = 0.125  # the share for open branches, beyond which they go depth-first
    fading: float = 0.5  # of a node's usage, at each pruning; less forgets old paths sooner
    start_weight: float = 1e-3  # a job whose start varies, but not its cost, is the last resort
    # Annealing. Temperatures are in mean processing times.
    hot: float = 0.5  # a hotter start leaves deeper valleys, and needs longer to cool
    warm: float = 0.1  # the start from an order that the prices suggest, which heat would lose
    cold: float = 0.02  # the end; a colder one freezes early
    anneal_share: float = 0.1  # the work, beside that of the last beam on the whole network
    least_stages: int = 8  # fewer cool in coarser steps
    stage_work: int = 2_000_000  # jobs timed between two looks at the clock
    reach_bits: int = 8  # a move spans at most 2^this positions; longer ones cost more and seldom pay
    short_run: int = 100  # work per pair of jobs within reach: enough to polish an order, not to rebuild it


DEFAULTS = Parameters()
