"""The tuned constants of the default solver. Work is counted in cells of the table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # Sizes and work
    slice_work: int = 30_000_000  # between two looks at the clock
    memory_share: float = 0.25  # for each of the relaxation, the LP, the beam and the open nodes
    most_jobs: int = 4000  # with more, one pass over the precedences outlasts a slice: no exact search
    corner_work: int = 30  # of one corner of the value function
    job_work: int = 200  # of one job in one step of L-BFGS
    pivot_row_work: int = 50  # of one row in a pivot, beside its part of the inverse
    state_work: int = 25  # of one machine in one state of the beam
    machine_work: int = 200  # of one machine in a depth-first node: two searches of the value function
    precedence_work: int = 4  # of one job in such a node
    # The table or the value function
    most_cells: int = 30_000_000  # one pass over the table must fit in a slice
    cells_per_jobs_4: float = 0.25  # above this x jobs^4 cells, depth first is mostly sooner, and goes first
    cells_per_node: float = 50  # it then gets one node for so many cells
    most_corners: int = 2**21  # more give a tighter bound, and slower pricing
    most_level_corners: int = 4096  # the same for one level
    # The smoothed ascent. A branch may raise the bound by far more than the gap, and too cold a start crawls.
    root_temperature: float = 1.0  # the first, in gaps per job
    node_temperature: float = 10.0  # the same below the root
    cooling: float = 3.0  # from one ascent to the next: more needs fewer ascents, and stalls more often
    most_ascents: int = 12  # at one node
    cooling_gap_share: float = 0.05  # cooling ends when it could add no more than this share of the gap
    stalled_cover: float = 0.2  # an ascent that misses the jobs' cover by this root mean square has stalled
    most_passes: int = 100  # over the table, in one ascent
    least_promise: float = 1e-3  # an ascent ends when a step promises less than this share of the temperature
    history: int = 12  # steps that L-BFGS remembers: more need fewer passes, and cost more in between
    keep_history: bool = False  # from one ascent to the next, which pays on the network
    backtrack: float = 0.3  # a step that doesn't gain shrinks by this factor
    diagonal: float = 3.0  # the weight of the temperature in the first guess at the inverse Hessian
    # The ascent on rounded times, where there is no table
    most_jobs_without_rounding: int = 60  # for more, it pays to start column generation from its duals
    most_rounded_cells: int = 2_000_000  # finer is slower
    most_rounded_time: int = 500  # likewise
    rounded_ascents: int = 5  # later ones would only fit the rounding errors
    # Column generation, which is exact but slow
    nodes_without_lp: int = 8  # it finishes stalled nodes only once the tree has more
    most_lp_jobs_in_tree: int = 300  # and is left out above so many jobs
    most_lp_jobs_at_root: int = 1000  # on the value function it runs only once, and can afford more
    first_pause: int = 5_000_000  # it pauses for the beam after this work, and whenever that has doubled
    pricing_steps: int = 5  # from the best duals to the LP's, until pricing finds a column that the LP lacks
    lp_gap_share: float = 0.02  # the LP counts as solved when the bound is this share of the gap below it
    box_growth: float = 3.0  # of a box that holds the duals back
    least_pivots: int = 20  # between two refreshes of the duals, however small the slice
    columns_per_row: int = 3  # schedules kept: more save rounds of pricing, and slow every pivot
    # The beam
    beam_share: float = 0.2  # its work for each unit on the duals: more finds schedules sooner, bounds later
    narrowest_beam: int = 8  # states on top of that share
    root_beam_growth: float = 2  # whenever the tree's work has grown by this factor, the root gets a beam
    root_beam_share: float = 2  # as for so many times that work
    first_width: int = 64  # of the beams beside the depth-first search
    widening: int = 4  # from one of those to the next
    most_children: int = 2**20  # of one level, which must fit in a slice
    bisections: int = 24  # for the bound that separates the kept states from the dropped
    spare_share: float = 1 / 16  # they end early once less than this share of the width is left to chance
    # The local search
    buckets: int = 128  # more find better splits of long jobs, and take longer; at most 2^14
    most_pooled_jobs: int = 2**15  # two machines with so many are left as they are
    descent_slice: int = 20_000  # jobs handled between two looks at the clock
    descent_slices: int = 50  # after which a descent ends, if other work waits
    # With slack: the prices of time
    most_periods: int = 64  # more give a tighter bound and a smaller network, and take longer
    periods_per_job: float = 4  # without a network, periods are halved until a mean job spans so many
    most_job_periods: int = 4_000_000  # one pass over them must fit in a slice
    price_temperature: float = 0.3  # the first, in gaps per job
    price_ascents: int = 7  # later ones gain little
    # With slack: the network, or the depth-first search
    most_arcs: int = 20_000_000  # one pass over them must fit in a slice or two
    nodes_per_cell: float = 2  # for that search where it goes first, by `cells_per_jobs_4`
    depth_first_jobs: int = 30  # with so many, annealing gets as much work as that search; with more, more
    network_history: int = 30  # this and the next two replace their namesakes on the network
    network_diagonal: float = 10.0
    network_gap_share: float = 0.15
    network_beam_share: float = 0.5  # the beam's work for each unit on the duals
    loss_weight: float = 1.0  # in a state's rank; above 0. More finds schedules, less raises the bound
    children_per_state: int = 3  # room; at least 2. With less, the best are chosen more often
    beam_arc_work: int = 20  # of one arc that the beam tries
    least_degree: int = 4  # a state's own work, in arcs
    # With slack: the annealing
    annealing_share: float = 0.1  # its work for each unit on the duals
    annealing_heat: float = 0.1  # the first temperature, in mean time x mean weight
    least_moves: int = 20  # for each pair of jobs
    most_first_work: int = 300_000_000  # unless they take more than this
    least_stages: int = 20  # of one temperature each
    move_work: int = 100  # of a move, beside the jobs that it shifts


DEFAULTS = Parameters()
