"""The tuned constants of the flow-shop solver. A unit of work is roughly a nanosecond."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # Slices grow with the work done: short ones change turns soon, long ones spend less time in Python.
    shortest_slice: int = 300_000
    longest_slice: int = 8_000_000
    slice_share: float = 1 / 16  # of the work so far
    heuristic_slice: int = 2_000_000  # of a heuristic that runs alone; shorter ones give a finer trace
    lomnicki_slice: int = 3_000_000  # operations
    patience: float = 0.01  # seconds for which a thread without work waits before it looks at the clock
    # Work on heuristics for each unit on the trees: more finds schedules sooner, and proves later.
    far_share: float = 1.0
    near_share: float = 0.0025  # times the jobs, up to the other: in a long shop a tree misses more schedules
    near_steps: float = 2.5  # the incumbent is near once so few targets lie below it
    # Targets: close ones repeat more work, distant ones overshoot the optimum further.
    first_step: float = 1 / 16  # of the mean time of an operation
    most_growth: float = 8  # in work, aimed at from one tree to the next
    growth_jobs: int = 320  # over the jobs, if less: a long shop's tree is slow to find a schedule,
    least_growth: float = 3  # so that a target above the optimum costs in full
    step_growth: float = 2  # at most, from one target to the next
    noise_nodes: int = 50  # a tree of so many nodes more than a dive says nothing about the growth
    overrun: float = 8  # a tree that takes this many times the work that was aimed at is given up,
    retreat: float = 4  # for a target this many times nearer to the bound,
    allowance_growth: int = 2  # whose tree may take this many times as long
    # In the portfolio, the kind of tree that won last gets so many turns to each other's one, by its streak.
    favour: tuple[int, ...] = (1, 4, 8, 24)
    # Trials come ever more rarely: they trade their cost against the time for which a needed rule stays off.
    first_trial: int = 2000  # nodes
    trial_nodes: int = 300
    trial_spacing: int = 4
    useful_strikes: float = 0.15  # children that a pair must strike for each node, to be worth its time
    one_sided_strikes: float = 0.05  # the same, in a tree that grows at one side
    useful_drops: float = 0.15  # likewise, nodes that the memory must drop
    learning_rate: float = 1 / 256  # of each side's survival: more follows the search faster, but is noisier
    # The job-based bound.
    useful_pair: float = 0.02  # children that a pair must strike for each node, to be worth its time
    useful_pairs: float = 0.15  # likewise all those together, to be worth the sums over the jobs
    most_machines: int = 24  # that are paired; more make each sample dearer
    sample_spacing: int = 4  # nodes between samples, for each pair: closer ones cost more, and react sooner
    early_samples: int = 50  # before that, so many while the nodes double
    sample_decay: float = 0.999  # of a sample's weight, with each later one
    sample_doubt: int = 20  # samples without a strike that are assumed, so that luck switches nothing on
    # The set bound. Its tables are filled once the trees have had as much work as that takes,
    early_filling: float = 0.5  # or this share of it, if further targets lie below the incumbent
    filling_share: float = 3.0  # work on the tables for each unit on the trees, which may yet finish first
    set_passes: int = 2  # over each table; a third saves a twentieth of the nodes
    # The two-machine bound.
    max_pairs: int = 8  # more find little that the strongest miss, and make each trial dearer
    max_sorted: int = 200_000  # jobs times pairs that are compared at the root; more delay the start
    # Memory.
    usual_memory: int = 280 * 2**20  # bytes for beams and tables, unless the user limits it; more gain little
    beam_memory: float = 0.5  # the beams' share of that
    ways: int = 16  # nodes in a bucket; more keep more nodes of one set of jobs, and make each look-up dearer
    first_buckets: int = 64  # a table starts small, since touching new pages is slow,
    table_growth: int = 8  # and gives way to one so many times larger
    table_load: float = 0.5  # once it is so full
    block_steps: int = 2**16  # of a certificate, at most; longer blocks compress a little better
    # A proof in pieces. While it is young it seeks schedules and bounds, which make the pieces' tree smaller.
    youth: float = 0.05  # of the estimated work of that tree
    shortest_opening: float = 1.0  # seconds for which it is young in any case
    longest_opening: float = 30  # seconds after which the tree begins, so that a checkpoint has something
    young_share: float = 4.0  # work on the whole solver for each unit on a piece
    old_share: float = 0.05  # later, work on the heuristics alone
    sample_work: int = 8_000_000  # for an estimate; more steadies it, and delays each turn
    widest_sample: int = 4000  # nodes of a layer; it limits the memory on few jobs
    widening_nodes: int = 200  # past the end of a turn, in search of a waiting child for each part
    most_split_jobs: int = 1000  # a piece's size grows with their square, so a larger shop stays one piece
    # Beam search.
    even_jobs: int = 25  # its work for each unit on iterated greedy is the cube of the jobs over these,
    beam_share: float = 10  # up to this: iterated greedy is the better only on few jobs
    widening: int = 2  # more repeats less work, and waits longer between schedules
    making_work: int = 400_000  # what Python takes to make one, which tells on easy shops
    # Its guide, fitted on generated shops of 10 to 40 machines. Times are in mean times of an operation.
    least_room: float = 0.05  # of a machine: less lets the tightest one decide alone
    cushion: float = 0.065  # at most, times the machines
    bound_weight: float = 0.5  # beside 1 for the room
    share_weight: float = 0.145  # of the idle time's share of each head, times the machines
    idle_tilt: float = 1.2  # the weight of idle time falls from this to minus this, along a side's machines
    head_tilt: float = 2.0  # likewise that of the heads, which favours jobs that begin short and end long
    variation: float = 0.15  # of the weights' logarithms, from one beam of `bnb` to the next
    # Iterated greedy, with Ruiz and Stützle's values: both trade staying near a good order against leaving.
    removed_jobs: int = 4
    temperature: float = 0.04  # of the mean time of an operation


DEFAULTS = Parameters()
