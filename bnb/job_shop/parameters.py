"""The tuned constants of the default solver. A unit of *work* is about one update of a head."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Parameters:
    # The portfolio
    small_operations: int = 10_000  # up to here the start takes milliseconds, and ignores the time limit
    slice_work: int = 2_000_000  # between two looks at the clock: overhead against the delay of a stop
    slice_work_per_operation: int = 100  # at least, so that a huge shop gets somewhere in a slice
    opening_work: int = 300  # times operations squared: the tabu search alone, before the proof begins
    longest_opening: int = 500_000_000  # so that it does begin on a large shop
    stall_factor: int = 2  # schedules have stalled at this multiple of the work at their last improvement,
    stall_slices: int = 5  # plus these slices
    work_before_trials: int = 150_000_000  # of the exact search, so that easy instances pay for no trial
    # Work of the tabu search and of trials for each unit of the exact search
    improving_share: float = 1.0  # of the tabu search, while schedules improve,
    stalled_share: float = 0.3  # and once they have stalled;
    waiting_work: float = 6e10  # it grows again, as work times operations over this,
    most_tabu_share: float = 3.0  # up to this,
    large_tabu_share: float = 8.0  # or to this in a shop that the exact search seldom proves,
    provable_operations: int = 400  # which has more than these
    trial_share: float = 1.0  # of trials,
    idle_trial_share: float = 0.1  # and of those that get nowhere
    outlook_shares: tuple[float, float] = (0.06, 0.01)  # at most, times the proof's work ahead over behind
    pace_memory: float = 0.3  # the share of the work so far over which the proof's pace is averaged

    # The exact search
    first_restart: int = 12  # conflicts between restarts: fewer follow the activities, at a descent each
    restart_growth: int = 32  # restarts until that grows by one, as long proofs can afford fewer
    guided_period: int = 4  # descents per one that follows the incumbent: it improves, the others prove
    activity_decay: float = 0.985  # left after a conflict: lower follows the latest ones more closely
    operation_share: float = 0.1  # of its operations' activities, which a pair adds to its own
    free_bumps: float = 0.2  # that every pair gets: more lets slack outweigh the conflicts
    halving_share: float = 0.04  # of an operation's activity: the score of halving its window, if wide
    narrow_window: float = 2.0  # in mean durations: a window with this much slack scores half as much
    activity_noise: float = 0.25  # at first: less than a conflict, but each seed and thread goes its own way
    minimisation_depth: int = 4  # in explanations: deeper gives shorter clauses, and takes longer
    events_before_cycle_check: int = 8  # per operation: looking sooner costs more than it finds

    # Runs of a machine's rules that it earns: more find more, and take longer
    free_credit: float = 0.1  # each time that it changes
    conflict_credit: float = 60.0  # each time that a conflict rests on them
    most_credit: float = 400.0  # that it can save

    # Its clauses: more of them save conflicts, and slow each one down
    first_clauses: int = 1500  # kept before the worse half goes
    more_clauses: int = 150  # the growth of that number each time
    most_clauses: int = 50_000  # and its end
    glue_penalty: int = 2  # points against a clause for each level of its literals
    idle_penalty: int = 4  # for each round of forgetting since its last use
    literals_per_penalty: int = 4  # and one for so many literals
    shared_glue: int = 8  # threads share the clauses of at most this many levels
    outbox_literals: int = 20_000  # in a batch for the others; what doesn't fit isn't shared
    inbox_batches: int = 32  # unread, before the oldest is dropped

    # Its memory
    max_cells: int = 2_000_000  # in the table of orders: with more, one descent would overrun a time limit
    spare_literals: int = 2_500_000  # beyond two longest clauses; it usually forgets before they fill up
    events_per_operation: int = 200  # on the trail, beyond one per pair: memory against starting again
    trail_growth: int = 4  # the factor by which a trail that filled up grows
    block_length: int = 2**17  # integers of a certificate that are written at a time: memory against calls

    # Its parts
    work_before_splitting: int = 10_000_000  # since the last better schedule: easy proofs end sooner whole
    part_work: int = 500_000  # before a part is split: more splits save conflicts, and take time
    work_per_split: int = 1  # and at least this multiple of the last split's work
    split_candidates: int = 12  # pairs, and as many windows, to probe: a better split against a quicker one
    history_decay: float = 0.8  # of an operation's weight, left after a split: lower follows the part at hand
    recent_weight: float = 0.5  # the share of such splits in it, against the conflicts of the whole proof
    base_weight: float = 0.3  # that each has, beside a mean of 1 from conflicts
    least_loss: float = 0.1  # that a probe counts as taking from the windows: more favours lopsided splits
    roaming_work: int = 15_000_000  # among all schedules, following the incumbent,
    roaming_period: int = 100_000_000  # out of this much: schedules against the proof
    roaming_growth: float = 0.2  # the period grows by this share of the work since the last better schedule
    young_seconds: float = 60  # past this age of a long proof, schedules and trials get ever less time
    stuck_seconds: float = 10  # after which a piece is split, whether or not its search had a turn

    # The destructive bound: a longer stride needs fewer trials, and costlier ones
    first_stride_divisor: int = 8  # the first trial goes this part of the way from bound to incumbent
    cheap_trial_work: int = 5_000_000  # after a trial with less work than this,
    cheap_trial_divisor: int = 8  # or than this part of all trials' work, the stride grows by half
    costly_trial_divisor: int = 2  # after one with more than this part, it shrinks by a third
    trial_patience: int = 20_000_000  # work beyond that of all earlier trials, before one halves its stride
    hopeless_trial: float = 0.02  # one at the bound that has closed less than this share gets nowhere
    trial_overhead: int = 500_000  # the work of making a trial's arrays

    # Dispatching: the drawn rules, whose weights lie in these ranges
    duration_weight: tuple[float, float] = (1.5, 32)  # against a tail's 1: short ones feed others sooner
    backlog_weight: tuple[float, float] = (0.25, 8)  # of the work that the next machine has at hand,
    enough_backlog: tuple[float, float] = (3, 64)  # up to so many mean durations
    load_weight: tuple[float, float] = (0.01, 2)  # of all its work, as a multiple of the backlog's
    candidates: int = 32  # of a queue that such a rule looks at: more choose better, and take longer
    most_draws: int = 20  # in each direction
    operations_per_draw: int = 100  # fewer on a small shop, where the tabu search is as quick,
    drawn_operations: int = 3_000_000  # and on a huge one, where each takes long
    dispatch_work: int = 120  # per operation

    # Dispatching that backtracks
    least_load: float = 0.95  # it runs if the machines' mean load is this share of the bound,
    jobs_per_machine: int = 2  # and there are fewer jobs than this, so that queues are short
    discrepancies: tuple[int, ...] = (2, 3, 4, 5)  # of each descent in turn: more mend more, far more slowly
    descent_patience: int = 1000  # work per operation, without getting further, that ends one
    descent_work: int = 8000  # and per operation in all

    # The tabu search
    tenure: int = 3  # steps for which a reversed arc stays so: more explores, fewer refines
    tenure_spread: int = 8  # the range of a random extra
    max_span: int = 48  # operations that a move passes: fewer keep steps short in huge shops
    max_tabu_entries: int = 2**16  # a power of two: memory against arcs that share an entry
    patience: int = 8  # steps per operation without a new best that end a walk
    patience_growth: float = 0.02  # the share by which each walk adds to that
    walk_overhead: int = 100_000  # the work of the bookkeeping between two walks
    tiny_operations: int = 30  # up to here the method `tabu` doesn't wait for the time limit,
    tiny_steps: int = 20  # but stops after these steps, times operations squared

    # Path relinking: a small pool improves sooner, and a large one gets further
    first_pool: int = 2
    walks_per_place: int = 8  # until the pool gains a place
    largest_pool: int = 30
    close: float = 0.025  # two schedules are, if on average places on a machine differ by this share of it
    blend: tuple[float, float] = (0.25, 0.5)  # a start lies this far from one parent to the other
    shake: float = 0.1  # and shifts jobs by at most this share of the sequence, to leave that line

    # Polishing
    polished_places: int = 4  # a walk's result is polished if it enters the pool at one of these,
    polish_share: float = 0.75  # while that takes at most this much for each unit of the walks' work,
    polish_operations: int = 1500  # in a shop of at most this size: beyond it, one descent takes too long
    polish_patience: int = 60_000_000  # work without a better schedule that ends a polish

    # Shops of two stages
    distinct_stages: float = 0.3  # mean lean of the machines; a flow shop has 0.5, and random routes 0.1
    stage_noise: float = 0.1  # in the work that Johnson's rule sees: more makes the starts differ
    stage_draws: int = 10  # of that rule in the opening, at most

    # Windows
    large_operations: int = 2500  # beyond this, windows take the place of path relinking,
    window_share: float = 0.5  # or, with `jobs_per_machine` or more, get this much for each unit of its work
    tabu_window: int = 15  # operations, for each that can run at one time: more see further, in slower steps
    least_window: int = 1000
    window_patience: float = 0.5  # steps per operation without a new best that end a visit
    window_patience_growth: float = 0.03  # the share by which each sweep adds to that: it cools the search
    leaving_share: float = 0.3  # of the patience, in steps that a visit forgets
    window_loss: float = 1.0  # in mean durations: the most by which a visit may lengthen the schedule
    window_overhead: int = 150  # the work, per operation, of making a window's arrays
    exact_window_share: float = 0.5  # of the work, at most
    small_gain: float = 0.001  # of the makespan: after a sweep that gains less, the exact search has a turn
    exact_window: int = 9  # its first size, counted like `tabu_window`
    exact_window_step: float = 0.03  # by which that grows after a proof, and else shrinks
    exact_window_work: int = 10_000_000  # at most, in one window
    exact_overhead: int = 1000  # the work, per operation, of making its arrays


class Tuning(NamedTuple):
    """The fields of `Parameters` that the exact search's kernels read."""

    first_restart: int
    restart_growth: int
    activity_decay: float
    operation_share: float
    free_bumps: float
    halving_share: float
    events_before_cycle_check: int
    glue_penalty: int
    idle_penalty: int
    literals_per_penalty: int
    block_length: int
    free_credit: float
    conflict_credit: float
    most_credit: float


DEFAULTS = Parameters()
