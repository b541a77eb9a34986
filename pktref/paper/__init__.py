"""The algorithm of Even, Medina and Rosén, with a function for each statement of their paper.

Guy Even, Moti Medina and Adi Rosén, "A Constant Approximation Algorithm for Scheduling Packets on
Line Networks", ESA 2016. The numbers of sections and statements are those of the full version,
arXiv:1602.06174.

Requests, paths and flows are passed as mappings, whose keys are the requests' indices in the
instance. No function here has its answer checked. For a checked schedule from the whole algorithm,
call ``pktref.solve(instance, method="paper")``.
"""

from pktref.paper.section2_grid.paths_and_flows import (
    Edge,
    Flow,
    GridPath,
    Packing,
    Vertex,
    tilt,
    untilt,
)
from pktref.paper.section2_grid.reduction import to_packing, to_schedule
from pktref.paper.section2_grid.tiles_and_sketches import (
    Quadrant,
    Tile,
    Tiling,
    class_of,
    classify,
    sketch_graph,
    sketch_path,
)
from pktref.paper.section3_best_category import PaperRun, best_of_four, run_category
from pktref.paper.section3_categories import Category, Thresholds, categorize, thresholds
from pktref.paper.section4_very_short.algorithm import VeryShortRun, route_very_short
from pktref.paper.section4_very_short.lemma1_bounded_length import shorten_flow, shorten_packing
from pktref.paper.section4_very_short.lemma2_tile_search import TileChoice, search_tile
from pktref.paper.section4_very_short.tile_integer_program import solve_tile
from pktref.paper.section5_randomized.algorithm import (
    RandomizedRun,
    finish_randomized,
    route_randomized,
)
from pktref.paper.section5_randomized.capacity_gamma import scale_flow, with_uniform_capacity
from pktref.paper.section5_randomized.chernoff_theorem2_corollary1 import (
    beta,
    chernoff_bound,
    chernoff_corollary,
)
from pktref.paper.section5_randomized.parameters import LAMBDA, Parameters, Rules
from pktref.paper.section5_randomized.step1_flow.multicommodity_flow import (
    FlowSolution,
    fractional_flow,
)
from pktref.paper.section5_randomized.step1_flow.time_compression import Compression, compress_time
from pktref.paper.section5_randomized.step2_best_class import FlowClass, best_class
from pktref.paper.section5_randomized.step3_rounding_claim4 import round_flow
from pktref.paper.section5_randomized.step4_filter_claim1_lemma3 import (
    filter_paths,
    filter_survival,
    sketch_loads,
    tile_loads,
)
from pktref.paper.section5_randomized.step5_quadrant_theorem3_corollary2 import (
    Rectangle,
    clear_of_overloads,
    limit_sides,
    overloaded_rectangles,
    quadrant_survival,
    rectangle_series,
    route_quadrants,
    side_survival,
)
from pktref.paper.section5_randomized.step6_routing_claim2_claim3 import (
    Entry,
    RoutingError,
    route_crossbar,
    route_in_detail,
    walls,
)
from pktref.paper.theorems1_4_5_ratio import CategoryGuarantee, Guarantee, guarantee

__all__ = [  # noqa: RUF022 (in the paper's order)
    # Section 2.2 and Appendices A and B: the grid, and the reduction to it
    "Vertex",
    "Edge",
    "GridPath",
    "untilt",
    "tilt",
    "Packing",
    "Flow",
    "to_packing",
    "to_schedule",
    "compress_time",
    "Compression",
    # Section 2.3: tiles, classes and sketches
    "Tile",
    "Quadrant",
    "Tiling",
    "class_of",
    "classify",
    "sketch_graph",
    "sketch_path",
    # Section 3: the categories
    "Category",
    "Thresholds",
    "thresholds",
    "categorize",
    # Section 4: Lemma 1, Lemma 2 and very short requests
    "shorten_flow",
    "shorten_packing",
    "search_tile",
    "TileChoice",
    "solve_tile",
    "route_very_short",
    "VeryShortRun",
    # Section 5: one capacity for all edges, Theorem 2 and Corollary 1
    "with_uniform_capacity",
    "scale_flow",
    "beta",
    "chernoff_bound",
    "chernoff_corollary",
    # Section 5.1 and Appendix C: steps 1 to 3
    "LAMBDA",
    "Parameters",
    "Rules",
    "fractional_flow",
    "FlowSolution",
    "best_class",
    "FlowClass",
    "round_flow",
    # Section 5.2: step 4, Lemma 3 and Claim 1
    "sketch_loads",
    "tile_loads",
    "filter_paths",
    "filter_survival",
    # Section 5.3: step 5, Theorem 3 and Corollary 2
    "Rectangle",
    "overloaded_rectangles",
    "clear_of_overloads",
    "rectangle_series",
    "route_quadrants",
    "quadrant_survival",
    "limit_sides",
    "side_survival",
    # Section 5.4: step 6, Claims 2 and 3
    "route_crossbar",
    "Entry",
    "RoutingError",
    "walls",
    "route_in_detail",
    # Section 5.5: Theorems 4 and 5, and with them Theorem 1
    "route_randomized",
    "finish_randomized",
    "RandomizedRun",
    "run_category",
    "best_of_four",
    "PaperRun",
    "guarantee",
    "Guarantee",
    "CategoryGuarantee",
]
