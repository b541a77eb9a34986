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
    temperature: float = 0.055
    """A pricing step multiplies the odds of a share by e, for each saving of this much.

    A lower one moves the flow further, and the prices less far.
    """
    price_step: float = 0.9
    """An edge's price answers to at most this share of its overload, as more would overshoot."""
    restart_step: float = 0.3
    """When pricing resumes from earlier prices, its steps start at this share of their size.

    The flow does not yet fit those prices, and full steps would destroy them.
    """
    step_growth: float = 0.015
    """An edge's step size grows by this share, up to its limit, while its price does not turn.

    The growth is slow, so that a step which had to shrink does not soon oscillate again.
    """
    step_shrink: float = 0.15
    """An edge's step size shrinks by this share when its price turns, so oscillation dies out."""
    optimism: float = 0.1
    """A flow's cost to go gives this weight to its cheaper edge, and the rest to its present split.

    Anticipating where the split is heading damps its oscillation.
    """
    least_share: float = 5e-4
    """This share of a flow keeps to a dear edge, so that the rest can soon return to that edge.

    As much of a dear request stays admitted. More would let the many rejected ones crowd the line.
    """
    usual_edges: int = 80
    """The optimism and the least share suit routes that can have up to this many edges."""
    near_start: float = 1.25
    """A run starts from earlier prices only if their bound is within this factor of the schedule.

    Prices that are further off lie on the wrong edges, and are slower to undo than none at all.
    """
    epoch_steps: int = 25
    """After an epoch of this many steps, the prices are averaged and their bound is computed.

    That computation is costly, so later epochs are longer: a quarter of the steps so far.
    """
    coarse_start: float = 6
    """The grid that is priced first takes at most one part in this many of the final one's work."""
    blocks_per_wait: int = 3
    """On the coarsest grid, a typical request can wait through at least this many blocks.

    Wider blocks could not tell a short wait from a long one.
    """
    pricing_speed: float = 5.5e7
    """Pricing is assumed to get through this much work in a second, when a grid is chosen."""

    # Routes.
    usual_hops: int = 16
    """The surcharges here suit routes of this many links.

    They add up along a route, so they are scaled for longer or shorter ones.
    """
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

    It skips up to half as many again, so that requests do not all return together.
    """
    full_buffers: float = 0.75
    """A route search allows for the waits of meeting this share of the route's buffers full.

    Good routes seldom wait longer, and each further wait makes the search slower.
    """
    tie_band: float = 0.05
    """First fit counts a request as breaking even if its route costs its weight, within this share.

    The rough prices by which it sorts the requests are no more exact than that. A hurried
    negotiation leaves out a rejected request whose route is too dear by twice this share.
    """

    # Windows.
    least_margin: int = 32
    """A margin, the distance in columns at which requests can affect each other, is at least this.

    The starting schedule's waits, from which it is found, may be shorter than those of a good one.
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

    On 64 nodes the two take about equally long. Prices need this many steps to settle, so traffic
    is relaxed until a round pays for them. The pace of a negotiation is tuned for this many sweeps.
    """
    growth: int = 3
    """Each round is this many times as long as the one before.

    Each round negotiates afresh, so most of the time should go to the last. In a race of
    relaxations, each run is this many times shorter than the first round.
    """
    default_effort: int = 40_000_000
    """With no time limit, the steps of all rounds times the requests stay within this.

    Small instances thus get more rounds. A large one gets a single round, whatever that costs.
    """
    work_per_step: int = 15
    """Pricing may spend this much work for each request, in each step of a round.

    That keeps its time linear: a window whose real traffic needs more is relaxed.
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
    checking_speed: float = 1e7
    """The checker is assumed to cover this many vectors of a flow's vertices in a second."""
    finishing_speed: float = 1.2e7
    """Admitting the last free routes and checking the schedule take a second for so many hops."""
    guide_share: float = 0.12
    """The race of relaxations gets this share of a round, and so does pricing once it has stalled.

    Such prices mainly guide the routes. If a check may take more than this share of the time, the
    first prices are checked too, so that a late check cannot leave the run without a bound.
    """
    pricing_share: float = 0.5
    """Pricing gets this share of a round until it stalls, as the bound counts like the value."""
    stall: float = 0.02
    """Pricing has stalled once a round on the real traffic closes less than this share of the gap.

    Its effort is then better spent on routing.
    """
    side_share: float = 0.02
    """Reporting progress may take this share of the time, which is small as it gains nothing."""

    # Heuristics.
    coarse_grids: bool = True
    """Whether to price a much coarser grid first, as a start for the finer one."""
    racing: bool = True
    """Whether to try several orders of relaxation, or only the first."""
    warm_starts: bool = True
    """Whether pricing starts from the best prices so far, or from 0."""
    first_fit: bool = True
    """Whether to try first fit in a few orders before negotiating, which may settle all at once."""
    negotiation: bool = True
    """Whether to improve the schedule by negotiated-congestion routing."""
    pruning: bool = True
    """Whether a hurried negotiation leaves out the rejected requests that seem hopeless."""
    guided_routes: bool = True
    """Whether negotiation starts from the bound's prices, which foresee congestion, or from 0."""
    windows: bool = True
    """Whether to cut a long timeline into windows, so that workers can share it."""

    @property
    def race_steps(self) -> float:
        """The steps of a race of relaxations. A negotiation with fewer sweeps is hurried."""
        return self.first_steps / self.growth

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, bool) and not value > 0:
                raise InputError(f"{name} must be above 0, not {value}")
        for name in "optimism", "step_shrink", "closing_share", "pricing_share", "stall":
            if getattr(self, name) >= 1:
                raise InputError(f"{name} must be below 1")
        if self.reroute_period.bit_count() != 1 or self.growth < 2:
            raise InputError("reroute_period must be a power of two, and growth at least 2")


# The names of the heuristics that can be switched off.
SWITCHES = tuple(name for name, value in vars(Tuning()).items() if value is True)
