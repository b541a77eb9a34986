"""Every tuned number of the default solver, and a switch for each heuristic.

Prices and costs count in a typical rejected request's weight. *Work* counts vector operations.
The benchmark ``shapes --without`` shows what a switch earns.
"""

from dataclasses import dataclass

from pktref.model.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Tuning:
    # Prices.
    admission_step: float = 0.25
    """How far a unit of profit moves a request's admitted share. Longer steps oscillate."""
    price_step: float = 0.08
    """How far a price moves when its edge is overloaded by its own size."""
    optimism: float = 0.25
    """This much of the cheapest way on is mixed into a flow's cost to go, which damps it."""
    step_growth: float = 1.02
    """An edge's step creeps back up while its price keeps its direction."""
    step_shrink: float = 0.85
    """It falls faster whenever the price turns round, so that oscillation dies out."""
    epoch_steps: int = 100
    """Prices are averaged and valued this often at first, and less often as they settle."""
    quick_steps: int = 500
    """Prices that settle within so many gain nothing from the grids in between."""
    skip_gain: float = 0.01
    """Those are skipped once a halving has taken this share off the bound."""
    skip_reserve: float = 4
    """Otherwise only with time for the finer grid to settle so many times over."""
    blocks_per_wait: int = 3
    """On the first grid, a typical request can wait through this many blocks."""
    steps_per_edge: float = 4
    """Prices settle in an epoch, and so many steps for each edge of a mean route."""
    restart_step: float = 0.02
    """From given prices, steps begin at this share of their length, until the flow fits."""
    usual_hops: int = 16
    """Steps and surcharges suit routes this long, and are scaled for others."""
    ceiling_headroom: int = 4
    """Rows and columns around the prices so far that stay under the ceiling."""

    # Routes.
    first_surcharge: float = 0.002
    """On an overbooked edge. A low one finds the better packing."""
    last_surcharge: float = 0.1
    """It rises steadily to this, where overbooking dies out among typical requests."""
    closing_share: float = 0.5
    """In this last part of a run it rises by as much again, for the heavy ones."""
    toll: float = 1e-6
    """On each edge, so that among routes of one price the shortest wins."""
    reroute_period: int = 256
    """Sweeps between the turns of a packet on no overbooked edge. A power of two."""
    rest: int = 24
    """Sweeps that a rejected request sits out at most, and up to half more so that none agree."""
    full_buffers: float = 0.75
    """A route is searched for as many waits as this share of its buffers takes to clear."""
    tie_band: float = 0.05
    """First fit takes a request whose route costs its weight, to within this, as a tie."""

    # Windows, in columns or in margins.
    least_margin: int = 32
    """Requests this far apart may always matter to each other."""
    routing_width: int = 20
    """Wide enough that the overlap of two margins costs little."""
    pricing_width: int = 100
    """A cut through traffic raises the bound by up to a line of full buffers, so it is rare."""
    fewest_to_cut: int = 3_000
    """Fewer requests are routed whole, as seams would cost more than a second worker gains."""

    # Effort.
    first_steps: int = 300
    """Of pricing and of routing, in the first round. They take about as long on 64 nodes."""
    growth: int = 3
    """Each round anneals afresh, so most of the time should go to the last."""
    default_effort: int = 40_000_000
    """Without a time limit, rounds go on while their steps times requests stay below this."""
    work_per_step: int = 15
    """For each request. A window that needs more is priced on a coarser grid."""
    work_per_turn: int = 300
    """Dearer turns are rationed."""
    free_work: int = 300_000
    """Work that is never rationed, and that passes between two looks at the clock."""
    busy_share: float = 0.22
    """A usual sweep does the work of a search for this share of the requests. The rest pass."""
    work_per_second: float = 8e8
    """Of sweeps, in which most requests rest. It sizes the first round under a time limit."""
    guide_share: float = 0.12
    """Of a round, for the first rough prices, and for pricing once the finest grid has stalled."""
    pricing_share: float = 0.5
    """Of a round, until pricing stalls."""
    stall: float = 0.02
    """Pricing has stalled once an epoch, or a whole round, closes less of the gap."""
    side_share: float = 0.02
    """Of the time, for reporting progress, and for timing each check."""
    time_reserve: float = 1.3
    """Times what a sample of the check took, as that varies by a quarter."""

    # Heuristics.
    coarse_grids: bool = True
    """Price blocks of vertices first."""
    ceiling: bool = True
    """Price only the rows near congestion, where traffic is sparse."""
    scaled_steps: bool = True
    """Shorten price steps where routes have many edges."""
    first_fit: bool = True
    """Try earliest free routes in a few orders, before any negotiation."""
    negotiation: bool = True
    """Let packets bid for edges."""
    guided_routes: bool = True
    """Begin the bidding at the bound's prices."""
    windows: bool = True
    """Cut a long timeline, so that workers can share it."""

    # For tests and experiments.
    first_block: tuple[int, int] | None = None
    keep_first_block: bool = False

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, bool | tuple | None) and not value > 0:
                raise InputError(f"{name} must be above 0, not {value}")
        for name in "optimism", "step_shrink", "closing_share", "pricing_share", "stall":
            if getattr(self, name) >= 1:
                raise InputError(f"{name} must be below 1")
        if self.reroute_period.bit_count() != 1 or self.growth < 2:
            raise InputError("reroute_period must be a power of two, and growth at least 2")


SWITCHES = tuple(name for name, value in vars(Tuning()).items() if value is True)
