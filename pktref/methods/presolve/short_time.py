"""Shorten the time of a line whose links close, by making each lull a single column.

In that column, the links that are open have no limit. In a draining lull all links count as open,
and nobody needs to stay past it. So in the short instance every request has a deadline, and one
that closures keep from being on time is late. A link with no limit needs no price, so the prices
prove no more in the short instance than in the whole. ``priced`` and ``exact`` meet a line that is
not steady only in this form. ``lulls.py`` defines the lulls.
"""

import math
import time

import numpy as np

from pktref.methods.contract import Offer
from pktref.methods.presolve.lulls import drain, find_lulls
from pktref.methods.presolve.open_routes import earliest_columns
from pktref.model.arrays import Bools, Ints, offsets_of, ranges
from pktref.model.certificate import Certificate
from pktref.model.changes import Changes
from pktref.model.instance import Instance
from pktref.model.limits import ANY_WAIT
from pktref.model.machine import require_memory
from pktref.model.network import NEVER
from pktref.model.schedule import Schedule, running_waits, runs_of, schedule_of_running_waits

# About how long it takes to make one change of the short instance, and to start a search there.
_SECONDS_PER_CHANGE = 5e-7


class ShortTime:
    """The reduction that makes each lull of the instance ``whole`` a single column.

    The shorter ``instance`` has the same nodes, the same requests and the same optimum. Its links
    all take one step, and any ``max_length`` is folded into its deadlines. ``TimeoutError`` is
    raised if the reduction cannot be made by the ``stop_time``.
    """

    def __init__(
        self, whole: Instance, max_length: int | None = None, stop_time: float = math.inf
    ) -> None:
        self._whole, self._network = whole, whole.network
        # Restored prices must hold for routes of any length, so they may prove less than here.
        self.keeps_bound = max_length is None
        ends = whole.sources, whole.destinations
        columns, lasts = whole.first_columns, whole.last_columns
        if max_length is not None:
            lasts = np.minimum(lasts, columns + min(max_length, ANY_WAIT) - whole.distances)
        arrivals = earliest_columns(self._network, *ends, columns, stop_time)
        on_time = arrivals <= np.minimum(lasts, NEVER - 1)
        self._order = np.flatnonzero(on_time)[np.argsort(columns[on_time], kind="stable")]
        trips = np.column_stack((*ends, columns, lasts))[self._order]
        self._trips = trips if len(trips) else np.array([[0, 1, 0, 0]])
        self._lulls = lulls = find_lulls(self._network, self._trips, stop_time)
        # The column of the short instance that each lull becomes.
        self._places = offsets_of(1 + lulls.starts[1:] - lulls.stops[:-1])

        columns = np.where(on_time, self._shorten(columns), 0)
        closing = self._places[(lulls.rates == 0) | (lulls.stops == NEVER)]
        lasts = np.minimum(self._shorten(lasts), closing[np.searchsorted(closing, columns)])
        self.instance = Instance(
            whole.nodes,
            whole.buffer,
            0,
            np.column_stack((*ends, columns + whole.sources)),
            deadlines=np.where(on_time, lasts, -1) + whole.destinations,
            weights=whole.weights,
            changes=self._openings(stop_time),
            waiting=whole.waiting,
        )

    def reduce(self, offer: Offer) -> Offer:
        """Return the same offer in the short time. Prices that lie in a lull are left out."""
        start, prices = offer.schedule, offer.certificate
        if start is not None:
            requests, columns = _hop_columns(self._whole, start)
            columns = np.minimum(self._shorten(columns), self.instance.last_columns[requests])
            start = _schedule_of_columns(self.instance, runs_of(start).forwards, columns)
        if prices is not None:
            lists = []
            for node, step, price in prices.links.T, prices.buffers.T:
                columns = self._shorten(self._network.column(node, step))
                kept = ~self._locate(columns)[1]
                lists.append(np.column_stack((node, columns + node, price))[kept])
            prices = Certificate(prices.bound, prices.denominator, *lists)
        return Offer(start, prices)

    def restore(self, offer: Offer, stop_time: float = math.inf) -> Offer:
        """Return the same offer in the time of the whole instance."""
        schedule, prices = offer.schedule, offer.certificate
        return Offer(
            None if schedule is None else self._restored_schedule(schedule, stop_time),
            None if prices is None else self._restored_prices(prices),
        )

    def _restored_schedule(self, schedule: Schedule, stop_time: float) -> Schedule:
        """Return a schedule of the short instance as one of the whole, which delivers the same.

        The hops that share a lull's one column are spread over the columns of the real lull.
        """
        requests, short = _hop_columns(self.instance, schedule)
        forwards, lulls = runs_of(schedule).forwards, self._lulls
        (lull, in_lull), columns = self._locate(short), self._lengthen(short)
        is_drained = in_lull & (lulls.rates[lull] == 0)
        # A move is a packet's run of hops in one lull.
        hops = np.flatnonzero(in_lull)
        is_new = np.diff([requests[hops], short[hops]], prepend=-1).any(axis=0)
        counts, hops = np.diff(np.flatnonzero(is_new), append=len(hops)), hops[is_new]
        nodes = (self._whole.sources - offsets_of(forwards)[:-1])[requests[hops]] + hops
        order = np.lexsort((-nodes, lull[hops]))
        lull, nodes, counts, hops = lull[hops][order], nodes[order], counts[order], hops[order]
        turns, rates = np.arange(len(lull)) - np.searchsorted(lull, lull), lulls.rates[lull]
        columns[ranges(hops, counts)] += np.repeat(turns // rates.clip(1), counts)
        departures = np.full(len(forwards), NEVER)
        departures[self._order] = lulls.departures[: len(self._order)]
        own = departures[requests]
        moves = np.column_stack((lull, nodes, nodes + counts, hops))
        in_convoy = (rates == 0) & (own[hops] == NEVER)
        drain(self._network, self._trips, lulls, moves[in_convoy], columns, stop_time)
        columns = np.where((own < NEVER) & is_drained, own, columns)
        return _schedule_of_columns(self._whole, forwards, columns)

    def _restored_prices(self, prices: Certificate) -> Certificate:
        """Return prices of the short instance as prices on the edges of the whole.

        A buffer's price in a still lull moves to the lull's last column, so that a packet pays it
        only if it is stored past the lull. All other prices in lulls are dropped.
        """
        lists, lulls = [], self._lulls
        may_stay = (lulls.rates > 0) & (lulls.stops < NEVER)
        for entries, are_buffers in (prices.links, False), (prices.buffers, True):
            node, step, price = entries.T
            lull, in_lull = self._locate(step - node)
            kept = np.where(in_lull, may_stay[lull] & are_buffers, lulls.stops[lull] < NEVER)
            columns = np.where(in_lull, lulls.stops[lull] - 1, self._lengthen(step - node))[kept]
            steps = self._network.step(node[kept], columns)
            lists.append(np.column_stack((node[kept], steps, price[kept]))[steps >= 0])
        return Certificate(prices.bound, prices.denominator, *lists)

    def _shorten(self, columns: Ints) -> Ints:
        """Return the column of the short instance that stands for each column of the whole."""
        lull = np.searchsorted(self._lulls.starts[1:], columns, "right")
        last = self._lulls.stops[lull] - 1
        short: Ints = self._places[lull] + (np.maximum(columns, last) - last) * (last < NEVER - 1)
        return short

    def _lengthen(self, short: Ints) -> Ints:
        """Return the first column of the whole instance that each short column stands for."""
        lull, in_lull = self._locate(short)
        after = self._lulls.stops[lull] - 1 + (short - self._places[lull])
        return np.where(in_lull, self._lulls.starts[lull], after)

    def _locate(self, short: Ints) -> tuple[Ints, Bools]:
        """Return each short column's latest lull, and whether the column stands for that lull."""
        lull = np.searchsorted(self._places[1:], short, "right")
        return lull, self._places[lull] >= short

    def _openings(self, stop_time: float) -> Changes:
        """Return the short instance's changes: each span in which a link is open, with its size.

        Outside these spans, every link of the short instance is closed.
        """
        lulls, phases, span = self._lulls, self._network.phases, int(self._places[-1]) + 2
        heights = (lulls.highs - lulls.lows) * (lulls.stored > 0)
        # Between two lulls that follow one another and lift the same limits, no size changes.
        kinds = np.column_stack((lulls.lows, heights, lulls.rates == 0))
        is_joined = (np.diff(self._places) == 1) & ~np.diff(kinds, axis=0).any(axis=1)
        counts = heights * ~(np.append(False, is_joined) & np.append(is_joined, False))
        require_memory(200 * int(counts.sum()), "a line with so many lulls", "Split the trace.")
        if time.monotonic() + _SECONDS_PER_CHANGE * 2 * counts.sum() > stop_time:
            raise TimeoutError
        in_lulls = ranges(lulls.lows, counts) * span + np.repeat(self._places, counts)
        turns = np.append(phases.links * span + self._shorten(phases.starts), in_lulls)
        ends = np.arange(1, self._whole.nodes) * span - 1
        links, columns = np.divmod(np.sort(np.concatenate([turns, turns + 1, ends])), span)
        sizes = self._network.capacities_at(links, self._lengthen(columns.clip(max=span - 2)))
        lull, _ = self._locate(columns)
        is_free = (self._places[lull] == columns) & ((sizes > 0) | (lulls.rates[lull] == 0))
        is_free &= (lulls.lows[lull] <= links) & (links < (lulls.lows + heights)[lull])
        sizes = np.where(is_free, len(self._whole.requests) + 1, sizes) * (columns < span - 1)
        # Each link ends closed, so a run of open columns never reaches into the next link's.
        runs = np.flatnonzero(np.diff(sizes, prepend=0))
        starts, stops = runs[:-1], runs[1:]
        steps = columns + links
        table = np.column_stack((links[starts], steps[starts], steps[stops], sizes[starts]))
        return Changes(table[sizes[starts] > 0])


def _hop_columns(instance: Instance, schedule: Schedule) -> tuple[Ints, Ints]:
    """Return the request and the column of each hop in a schedule."""
    requests = np.repeat(np.arange(len(schedule)), runs_of(schedule).forwards)
    return requests, instance.first_columns[requests] + running_waits(schedule)


def _schedule_of_columns(instance: Instance, forwards: Ints, columns: Ints) -> Schedule:
    """Return the schedule whose requests make so many ``forwards``, in these ``columns``."""
    waited = columns - np.repeat(instance.first_columns, forwards)
    return schedule_of_running_waits(forwards, waited)
