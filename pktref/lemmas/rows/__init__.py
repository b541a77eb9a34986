"""Every statement's check, in the paper's order. No verdict comes from the function under test."""

from pktref.lemmas.rows import (
    section2_grid,
    section3_categories,
    section4_very_short,
    section5_scaling_and_chernoff,
    step1_2_flow,
    step3_rounding,
    step4_filter,
    step5_quadrant,
    step6_routing,
    theorems1_4_5_ratio,
)

STATEMENTS = {
    statement.id: statement
    for statement in (
        section2_grid.reduction,
        section2_grid.time_compression,
        section2_grid.tiling_classes,
        section2_grid.sketch_length,
        section3_categories.partition,
        section4_very_short.fractional,
        section4_very_short.integral,
        section4_very_short.tile,
        section5_scaling_and_chernoff.loss,
        section5_scaling_and_chernoff.theorem,
        section5_scaling_and_chernoff.corollary,
        step1_2_flow.maximum_flow,
        step1_2_flow.heaviest_class,
        step3_rounding.marginals,
        step3_rounding.sketch_edge_load,
        step4_filter.survival,
        step5_quadrant.rectangle_cuts,
        step5_quadrant.survival,
        step5_quadrant.share_kept,
        step6_routing.exactly_when_counts_fit,
        step6_routing.delivery,
        theorems1_4_5_ratio.randomized,
        theorems1_4_5_ratio.main_theorem,
    )
}
