(** The untilted grid, its paths and packings, and its tiles (Sections 2.2 and 2.3).

    Stores go east, and forwards go north. *)

From Pktref Require Export Spec.Finite.

(** * Paths *)

Record vertex := Vertex { row : Z; column : Z }.
Record edge := Edge { start : vertex; way : action }.

(** A path, with the index of the request that takes it. *)
Record trip := Trip { key : nat; origin : vertex; word : route }.

#[export] Instance comparable_vertex : Comparable vertex.
Proof. intros x y. decide equality; apply compare_equal. Defined.
#[export] Instance comparable_edge : Comparable edge.
Proof. intros x y. decide equality; apply compare_equal. Defined.
#[export] Instance comparable_trip : Comparable trip.
Proof. intros x y. decide equality; apply compare_equal. Defined.

Definition untilt (node step : Z) : vertex := Vertex node (step - node).
Definition time (v : vertex) : Z := row v + column v.

Definition next (v : vertex) (a : action) : vertex :=
  match a with
  | Store => Vertex (row v) (column v + 1)
  | Forward => Vertex (row v + 1) (column v)
  end.

Definition finish (e : edge) : vertex := next (start e) (way e).

Fixpoint edges_from (v : vertex) (w : route) : list edge :=
  match w with [] => [] | a :: rest => Edge v a :: edges_from (next v a) rest end.

Definition end_from (v : vertex) (w : route) : vertex := fold_left next w v.
Definition forwards (w : route) : Z := sum (fun a => after a 0) w.

Definition seat (t : trip) : nat * vertex := (key t, origin t).
Definition edges (t : trip) : list edge := edges_from (origin t) (word t).
Definition vertices (t : trip) : list vertex := origin t :: map finish (edges t).
Definition last_vertex (t : trip) : vertex := end_from (origin t) (word t).
Definition last_move (t : trip) : action := last (word t) Forward.
Definition rise (t : trip) : Z := forwards (word t).
Definition uses (e : edge) (t : trip) : bool := member e (edges t).

(** * Packings *)

(** Requests under their indices: all of an instance's, or only some. *)
Definition demand := nat -> option request.

Definition demand_of (i : instance) : demand := nth_error (requests i).

Definition only (test : request -> bool) (rs : demand) : demand :=
  fun j => match rs j with Some r => if test r then Some r else None | None => None end.

Definition origin_of (r : request) : vertex := untilt (source r) (release r).
Definition distance (r : request) : Z := destination r - source r.

Definition every (rs : demand) (P : request -> Prop) : Prop := forall j r, rs j = Some r -> P r.

(** The path starts where its request does, and ends where it first meets the destination's row. *)
Definition serves (rs : demand) (t : trip) : Prop :=
  exists r, rs (key t) = Some r /\
    origin t = origin_of r /\ leads (source r) (destination r) (word t).

(** The capacities of store edges and of forward edges. *)
Definition sizes {A} (B c : A) (a : action) : A := match a with Store => B | Forward => c end.

Record packing (rs : demand) (room : action -> Z) (P : list trip) : Prop := {
  packing_keys : NoDup (map key P);
  packing_serves : forall t, In t P -> serves rs t;
  packing_fits : forall e, count (uses e) P <= room (way e);
}.

(** No path has more than [L] edges. *)
Definition within (L : Z) (P : list trip) : Prop := forall t, In t P -> size (word t) <= L.

(** An instance of the paper's problem: one B, one c at all times, links that take one step,
    waiting anywhere, and no deadlines. *)
Record plain (i : instance) (B c : Z) : Prop := {
  plain_buffer : forall v, Z.of_N (buffer i v) = B;
  plain_capacity : forall v, Z.of_N (capacity i v) = c;
  plain_changes : changes i = [];
  plain_delays : forall v, delay i v = 1%positive;
  plain_waiting : waiting i = Anywhere;
  plain_deadlines : forall r, In r (requests i) -> deadline r = None;
}.

(** * Rectangles *)

Record rectangle := Rectangle { corner : vertex; rows : Z; columns : Z }.

Definition inside (box : rectangle) (v : vertex) : bool :=
  (row (corner box) <=? row v) && (row v <? row (corner box) + rows box) &&
  (column (corner box) <=? column v) && (column v <? column (corner box) + columns box).

(** The path runs in the rectangle, and its last edge leaves it. *)
Record leaves (box : rectangle) (t : trip) : Prop := {
  leaves_origin : inside box (origin t) = true;
  leaves_edges : forall e, In e (edges t) -> inside box (start e) = true;
  leaves_end : inside box (last_vertex t) = false;
}.

(** * Tiles *)

Record tiling := Tiling { half : Z; row_shift : Z; column_shift : Z }.
Inductive quadrant := SW | NW | SE | NE.

#[export] Instance comparable_quadrant : Comparable quadrant.
Proof. intros x y. decide equality. Defined.

Definition side (g : tiling) : Z := 2 * half g.

(** The four shifts, for tiles of side [2 * h]. *)
Definition tilings (h : Z) : list tiling :=
  [Tiling h 0 0; Tiling h 0 h; Tiling h h 0; Tiling h h h].

(** The quadrants form a coarser grid, whose vertices we call cells. A tile is two cells by two. *)
Definition cell (g : tiling) (v : vertex) : vertex :=
  Vertex ((row v - row_shift g) / half g) ((column v - column_shift g) / half g).

Definition tile_of_cell (c : vertex) : vertex := Vertex (row c / 2) (column c / 2).

Definition quadrant_of_cell (c : vertex) : quadrant :=
  if row c mod 2 =? 0 then (if column c mod 2 =? 0 then SW else SE)
  else (if column c mod 2 =? 0 then NW else NE).

Definition tile_of (g : tiling) (v : vertex) : vertex := tile_of_cell (cell g v).
Definition quadrant_of (g : tiling) (v : vertex) : quadrant := quadrant_of_cell (cell g v).
Definition in_class (g : tiling) (v : vertex) : bool := same (quadrant_of g v) SW.

Definition square (g : tiling) (n : Z) (place : vertex) : rectangle :=
  Rectangle (Vertex (row place * n + row_shift g) (column place * n + column_shift g)) n n.

Definition cell_box (g : tiling) : vertex -> rectangle := square g (half g).
Definition tile_box (g : tiling) : vertex -> rectangle := square g (side g).

(** The sketch graph is a grid again, of tiles. A sketch path keeps the moves that change tile. *)
Definition crossing (g : tiling) (e : edge) : bool :=
  negb (same (tile_of g (finish e)) (tile_of g (start e))).

Definition sketch_edge (g : tiling) (e : edge) : edge := Edge (tile_of g (start e)) (way e).

Definition sketch (g : tiling) (t : trip) : trip :=
  Trip (key t) (tile_of g (origin t)) (map way (filter (crossing g) (edges t))).

(** The path leads out of the quadrant in which it starts. *)
Definition escapes (g : tiling) (t : trip) : Prop := leaves (cell_box g (cell g (origin t))) t.
