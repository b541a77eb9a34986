"""Every statement's check, in the paper's order. No verdict comes from the function under test."""

from pktref.lemmas.rows import (
    bounded_length,
    capacity_scaling,
    categories,
    chernoff,
    crossbar,
    detailed_routing,
    filtering,
    flow,
    grid,
    quadrant,
    ratio,
    rounding,
    side_limit,
    tiles,
    very_short,
)

STATEMENTS = {
    statement.id: statement
    for statement in (
        grid.reduction,
        grid.time_compression,
        tiles.tiling_classes,
        tiles.sketch_length,
        categories.partition,
        bounded_length.fractional,
        bounded_length.integral,
        very_short.tile,
        capacity_scaling.loss,
        chernoff.theorem,
        chernoff.corollary,
        flow.maximum_flow,
        flow.heaviest_class,
        rounding.marginals,
        rounding.sketch_edge_load,
        filtering.survival,
        quadrant.rectangle_cuts,
        quadrant.survival,
        side_limit.share_kept,
        crossbar.exactly_when_counts_fit,
        detailed_routing.delivery,
        ratio.randomized,
        ratio.main_theorem,
    )
}
