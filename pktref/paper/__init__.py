"""The algorithm of Even, Medina and Rosén, with a function for each statement of their paper.

Guy Even, Moti Medina and Adi Rosén, "A Constant Approximation Algorithm for Scheduling Packets on
Line Networks", ESA 2016; full version arXiv:1602.06174, whose numbering this follows.

Steps take requests as a mapping from their index in the instance. What they return is unchecked:
``pktref.solve(instance, method="paper")`` runs them all, and has the schedule checked.
"""

from pktref.paper.algorithm import PaperRun, best_of_four, run_category
from pktref.paper.bounded_length import shorten_flow, shorten_packing
from pktref.paper.capacity_scaling import scale_flow, with_uniform_capacity
from pktref.paper.categories import Category, Thresholds, categorize, thresholds
from pktref.paper.chernoff import beta, chernoff_bound, chernoff_corollary
from pktref.paper.crossbar import Entry, RoutingError, route_crossbar
from pktref.paper.detailed import route_in_detail, walls
from pktref.paper.filtering import filter_paths
from pktref.paper.grid import Edge, GridPath, Vertex, tilt, untilt
from pktref.paper.heaviest_class import FlowClass, best_class
from pktref.paper.multicommodity import FlowSolution, fractional_flow
from pktref.paper.packing import Flow, Packing
from pktref.paper.parameters import LAMBDA, Parameters, Rules
from pktref.paper.quadrant import limit_sides, route_quadrants
from pktref.paper.randomized import RandomizedRun, finish_randomized, route_randomized
from pktref.paper.ratio import CategoryGuarantee, Guarantee, guarantee
from pktref.paper.rectangles import (
    Rectangle,
    clear_of_overloads,
    overloaded_rectangles,
    rectangle_series,
)
from pktref.paper.reduction import to_packing, to_schedule
from pktref.paper.rounding import round_flow
from pktref.paper.sketch import sketch_graph, sketch_loads, sketch_path, tile_loads
from pktref.paper.survival import filter_survival, quadrant_survival, side_survival
from pktref.paper.tile_program import solve_tile
from pktref.paper.tile_search import TileChoice, search_tile
from pktref.paper.tiling import Quadrant, Tile, Tiling, class_of, classify
from pktref.paper.time_compression import Compression, compress_time
from pktref.paper.very_short import VeryShortRun, route_very_short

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
