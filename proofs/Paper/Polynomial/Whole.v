(** The whole algorithm, in whole numbers and with its three solvers: what verified-paper runs.

    Guarantee.v proves Theorem 1 for it, and Cost.v bounds its loops and its numbers. *)

From Pktref Require Import Lib.Loops.
From Pktref Require Export Paper.Theorem1 Paper.Polynomial.Thresholds Paper.Polynomial.Rounding.
From Pktref Require Export Paper.Section4.TileSolver Paper.Polynomial.Flow
  Paper.Polynomial.Quadrant.

(** The floor of 4 lambda k gamma, for lambda = 48 / 733 and k = 2 h. *)
Definition whole_edge_limit (gamma h : Z) : Z := 384 * h * gamma / 733.

(** Steps 2 to 6, for a flow whose units each carry 1 / D. *)
Definition roll_randomized (gamma h D : Z) (units : list trip) : rolling (list trip) :=
  let g := fullest_class h units in
  mapped (filter_and_route (augmenting_exits g gamma) g gamma (whole_edge_limit gamma h))
         (roll_requests D (class_units units g)).

Section Categories.
  Variables (i : instance) (B c : Z).
  Let p := whole_dimensions (nodes i).

  Definition very_short_solver : tiling -> vertex -> list trip :=
    tile_solver (of_category p VeryShort) (requests i) (sizes B c) (distance_bound p VeryShort).

  (** Step 1. The units are sorted, so that requests roll their dice by increasing index. *)
  Definition category_units (k : category) : list trip :=
    sort_by (fun t u => (key t <=? key u)%nat)
            (unit_flow 16 (Z.min B c) (length_bound p k) (requests_in p i k)
                       (seq 0 (length (requests i)))).

  Definition roll_category (k : category) : rolling (list trip) :=
    if compare_equal k VeryShort
    then Done (route_very_short very_short_solver (requests i) (distance_bound p k))
    else roll_randomized (Z.min B c) (half_tile p k) (flow_denominator 16 (length_bound p k))
                         (category_units k).
End Categories.

(** In the paper's model all buffers have one size, and so have all links. *)
Definition paper_algorithm (i : instance) : rolling schedule :=
  let B := Z.of_N (buffer i 0) in
  let c := Z.of_N (capacity i 0) in
  mapped (fun Ps => to_schedule i (largest Ps)) (in_turn (map (roll_category i B c) categories)).

Definition seeded_schedule (i : instance) (seed : Z) : schedule :=
  play congruential (paper_algorithm i) seed.
