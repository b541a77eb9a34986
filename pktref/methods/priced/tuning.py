"""Every tuned number of the default solver, and a switch for each heuristic.

Prices and costs count in units of a typical rejected request's weight. *Work* counts vector
operations. The benchmark ``shapes --without`` shows what each switch earns.
"""

from dataclasses import dataclass

from pktref.model.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The solver's parameters, which affect its speed and its gap but never its correctness."""

    # Prices.
    admission_step: float = 0.25
    """A pricing step moves a request's admitted share by this much for each unit of profit.

    Longer steps make the shares oscillate.
    """
    price_step: float = 0.08
    """A pricing step raises an edge's price by about this while the edge carries twice its size.

    The step is relative to the size, so that one number suits narrow and wide edges.
    """
    optimism: float = 0.25
    """A flow's cost to go gives this weight to its cheaper edge, and the rest to its present split.

    Anticipating where the split is heading damps its oscillation.
    """
    step_growth: float = 1.02
    """An edge's step size grows by this factor, up to its limit, while its price does not turn.

    The growth is slow, so that a step which had to shrink does not soon oscillate again.
    """
    step_shrink: float = 0.85
    """An edge's step size shrinks by this factor when its price turns, so oscillation dies out."""
    epoch_steps: int = 100
    """After an epoch of this many steps, the prices are averaged and their bound is computed.

    That computation is costly, so later epochs are longer: a quarter of the steps so far.
    """
    quick_steps: int = 500
    """Coarser grids may be skipped on the way to a grid whose prices settle in this many steps.

    Such a grid gains little from a better start. For the same reason, a window in which this many
    steps cost less than ``free_work`` is priced on the finest grid from the start.
    """
    skip_gain: float = 0.01
    """A finer grid has paid off if it lowered the bound by this share.

    Still finer ones are then likely to pay too, so the solver moves on to them with only half the
    work that they need to settle.
    """
    skip_reserve: float = 4
    """If the last grid did not pay off, skipping to a finer one needs this many times its work.

    That is the work for its prices to settle. The reserve is there because the gain is in doubt.
    """
    blocks_per_wait: int = 3
    """On the first grid, a typical request can wait through at least this many blocks.

    Wider blocks could not tell a short wait from a long one.
    """
    steps_per_edge: float = 4
    """Prices are taken to settle in one epoch, plus this many steps for each edge of a mean route.

    The prices along a route depend on one another, so longer routes take longer.
    """
    restart_step: float = 0.02
    """When pricing resumes from earlier prices, its steps start at this share of their size.

    The flow does not yet fit those prices, and full steps would destroy them.
    """
    usual_hops: int = 16
    """The step sizes and the surcharges here suit routes of this many links.

    Their effects add up along a route, so they are scaled for longer or shorter ones.
    """
    ceiling_headroom: int = 4
    """A ceiling stays this many rows and columns clear of the prices so far, so they can spread."""

    # Routes.
    first_surcharge: float = 0.002
    """Negotiation starts with this surcharge for overbooking an edge.

    A low one lets packets try each other's edges, which finds a better packing.
    """
    last_surcharge: float = 0.1
    """The surcharge rises geometrically towards this, at which typical requests stop overbooking.
    """
    closing_share: float = 0.5
    """In this last share of a negotiation, the surcharge rises by its whole factor once more.

    Heavy requests need that much before they stop overbooking.
    """
    toll: float = 1e-6
    """Each edge costs this much more than its price, so that the shortest of equal routes wins."""
    reroute_period: int = 256
    """A packet on no overbooked edge looks for a better route only once in this many sweeps.

    It would seldom find one. The number is a power of two, so that a bit mask can test it.
    """
    rest: int = 24
    """A rejected request skips up to this many sweeps, since prices move too slowly to ask sooner.

    It skips up to half as many again, so that requests do not all return together. A window with
    time for fewer sweeps than this is not rerouted.
    """
    full_buffers: float = 0.75
    """A route search allows for the waits of meeting this share of the route's buffers full.

    Good routes seldom wait longer, and each further wait makes the search slower.
    """
    tie_band: float = 0.05
    """First fit counts a request as breaking even if its route costs its weight, within this share.

    The rough prices by which it sorts the requests are no more exact than that.
    """

    # Windows.
    least_margin: int = 32
    """A margin, the distance in columns at which requests can affect each other, is at least this.

    The starting schedule's waits, from which it is found, may be shorter than those of a good one.
    The number also limits the width of the first grid's blocks, unless they are higher than that.
    """
    routing_width: int = 20
    """A routing window is about this many margins wide, so that its overlaps cost little."""
    pricing_width: int = 100
    """A pricing window is about this many margins wide.

    Each cut through traffic raises the bound by up to what all buffers hold, so cuts must be rare.
    A single worker also routes a timeline of up to this width whole, unless the line is long.
    """
    fewest_to_cut: int = 3_000
    """A timeline with fewer requests is routed whole, as cuts would lose more than workers gain."""

    # Effort.
    first_steps: int = 300
    """The first round has this many pricing steps, and this many sweeps of routing.

    On 64 nodes the two take about equally long. The pace of a negotiation is tuned for this many
    sweeps, and is scaled for more or fewer.
    """
    growth: int = 3
    """Each round is this many times as long as the one before.

    Each round negotiates afresh, so most of the time should go to the last. The factor has two more
    uses. Each sample on which a check is timed is this many times as large as the one before. And a
    grid counts as settled, at the latest, after this many times the steps that it should need.
    """
    default_effort: int = 40_000_000
    """With no time limit, the steps of all rounds times the requests stay within this.

    Small instances thus get more rounds. A large one gets a single round, whatever that costs.
    """
    work_per_step: int = 15
    """Pricing may spend this much work for each request, in each step of a round.

    That keeps its time linear: a window whose finest grid needs more is priced on a coarser one.
    """
    work_per_turn: int = 300
    """If a route search takes more work than this, on average, a round makes fewer sweeps.

    That keeps the time of a round linear in the requests.
    """
    free_work: int = 300_000
    """This much work takes no noticeable time.

    So it is the batch between two looks at the clock, and a small instance may always spend it on a
    sweep, whatever the limits for each request say.
    """
    busy_share: float = 0.22
    """A usual sweep costs as much as a route search for this share of the requests.

    Most skip their turn. The share converts the work that has been done into a number of sweeps.
    """
    work_per_second: float = 8e8
    """Routing is assumed to get through this much work in a second, counting skipped turns as done.

    Under a time limit this sizes the rounds, and shows whether a window has time to be rerouted.
    """
    guide_share: float = 0.12
    """Pricing gets this share of a round for the first rough prices, and once it has stalled.

    Such prices mainly guide the routes. A check that is estimated to take more than this share of
    the time left is timed again, and up to this share of the estimate is spent on samples.
    """
    pricing_share: float = 0.5
    """Pricing gets this share of a round until it stalls, as the bound counts like the value."""
    stall: float = 0.02
    """Pricing has stalled once an epoch, or a round, closes less than this share of the gap.

    Its effort is then better spent on a finer grid, or on routing.
    """
    side_share: float = 0.02
    """Reporting progress may take this share of the time, and so may timing each check.

    Neither improves the answer, so the share is small.
    """
    time_reserve: float = 1.3
    """A check's estimated time is multiplied by this, as the real time varies by a quarter."""

    # Heuristics.
    coarse_grids: bool = True
    """Whether to price blocks of vertices first, which is cheaper than the finest grid."""
    ceiling: bool = True
    """Whether to price only the rows near congestion, which saves work on sparse traffic."""
    scaled_steps: bool = True
    """Whether to shorten the price steps where routes have many edges, whose steps add up."""
    first_fit: bool = True
    """Whether to try first fit in a few orders before negotiating, which may settle all at once."""
    negotiation: bool = True
    """Whether to improve the schedule by negotiated-congestion routing."""
    guided_routes: bool = True
    """Whether negotiation starts from the bound's prices, which foresee congestion, or from 0."""
    windows: bool = True
    """Whether to cut a long timeline into windows, so that workers can share it."""

    # For tests and experiments.
    first_block: tuple[int, int] | None = None
    """The rows and columns of a block of the first grid, or None to let the solver choose."""
    keep_first_block: bool = False
    """Whether to stay on the first grid, and never move on to a finer one."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, bool | tuple | None) and not value > 0:
                raise InputError(f"{name} must be above 0, not {value}")
        for name in "optimism", "step_shrink", "closing_share", "pricing_share", "stall":
            if getattr(self, name) >= 1:
                raise InputError(f"{name} must be below 1")
        if self.reroute_period.bit_count() != 1 or self.growth < 2:
            raise InputError("reroute_period must be a power of two, and growth at least 2")


# The names of the heuristics that can be switched off.
SWITCHES = tuple(name for name, value in vars(Tuning()).items() if value is True)
