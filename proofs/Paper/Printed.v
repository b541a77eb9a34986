(** Under the rules as printed, Lemma 2 and Claim 3 fail. docs/errata.md explains how. *)

From Pktref Require Export Paper.Theorem1.

(** * Lemma 2 *)

(** The printed test holds each path's count, alone, against the copies of its request. *)
Record passes_as_printed (rs : demand) (js : list nat) (room : action -> Z) (C : list trip) :
  Prop := {
  printed_ends : forall t, In t C -> leads (row (origin t)) (row (origin t) + rise t) (word t);
  printed_fits : forall e, count (uses e) C <= room (way e);
  printed_copies :
  forall t, In t C -> copies C (shape t) <= class_size (errand_of rs) (errand t) js;
}.

Definition loads_at_most (gamma : Z) (P : list trip) : bool :=
  forallb (fun e => count (uses e) P <=? gamma) (flat_map edges P).

Lemma loads_by_test gamma P e : 0 <= gamma -> loads_at_most gamma P = true ->
  count (uses e) P <= gamma.
Proof.
  intros Hgamma Htest. apply count_bounded; [easy |]. intros t Ht He%uses_iff.
  apply Z.leb_le, (proj1 (forallb_forall _ _) Htest), in_flat_map. eauto.
Qed.

Lemma delivered_twice : exists r C, passes_as_printed (nth_error [r]) [0%nat] (sizes 1 1) C /\
  size C = 2.
Proof.
  exists {| source := 0; destination := 1; release := 0; deadline := None; weight := 1 |},
    [Trip 0 (Vertex 0 0) [Forward]; Trip 0 (Vertex 0 0) [Store; Forward]].
  split; [split | easy].
  - now intros t [<- | [<- | []]].
  - intros [v []]; now apply loads_by_test.
  - now intros t [<- | [<- | []]].
Qed.

(** * Claim 3 *)

(** On tiles of side 18, some rounded paths cannot be routed, after the filter with [in_tile] and
    the side limit [per_side]. *)
Definition can_jam (gamma : Z) (in_tile : list trip -> Z) (per_side : Z) : Prop :=
  let h := 9 in
  let g := Tiling h 0 0 in
  exists rounded X,
    NoDup (map key rounded) /\
    (forall t, In t rounded ->
       in_class g (origin t) = true /\ 9 <= rise t <= 19 /\ size (word t) <= 40) /\
    most_exits g gamma (filter_paths g (edge_limit gamma h) (in_tile rounded) rounded) X /\
    jammed g gamma (limit_sides g per_side X) rounded = true.

Definition escapes_by_test (g : tiling) (x : trip) : bool :=
  let box := cell_box g (cell g (origin x)) in
  inside box (origin x) && forallb (fun e => inside box (start e)) (edges x) &&
  negb (inside box (last_vertex x)).

(** When every request gets out, that is a maximum flow. *)
Lemma most_exits_by_test g gamma P X :
  0 <= gamma -> map seat X = map seat P -> distinct (map key X) = map key X ->
  forallb (escapes_by_test g) X && loads_at_most gamma X = true -> most_exits g gamma P X.
Proof.
  intros Hgamma Hseats Hkeys [Hescape Hloads]%andb_prop. split; [split |].
  - rewrite <- Hkeys. apply distinct_NoDup.
  - now rewrite Hseats.
  - intros x [[? ?]%andb_prop ?]%(proj1 (forallb_forall _ _) Hescape)%andb_prop.
    split; [easy | now apply forallb_forall | lia].
  - intros. now apply loads_by_test.
  - intros Y HY%exits_size. now rewrite <- (size_map seat X), Hseats, size_map.
Qed.

(** A request at (y, x), whose rounded path goes [east] and then north to row [home], and which
    leaves its quadrant straight in direction [a]. *)
Definition example (h : Z) (j : nat) '(y, x, east, home, a) : trip * trip :=
  (Trip j (Vertex y x) (repeat Store (Z.to_nat east) ++ repeat Forward (Z.to_nat (home - y))),
   Trip j (Vertex y x) (repeat a (Z.to_nat (h - along a (Vertex y x) mod h)))).

Lemma jam_by_test gamma in_tile per_side on_edge rows :
  let h := 9 in
  let g := Tiling h 0 0 in
  let both := map (fun p => example h (fst p) (snd p)) (combine (seq 0 (length rows)) rows) in
  let rounded := map fst both in
  let X := map snd both in
  (IZR on_edge <= 8 * lambda * IZR (h * gamma) < IZR on_edge + 1)%R ->
  (0 <=? gamma) && same (distinct (map key X)) (map key X) &&
  same (map seat X) (map seat (filter_paths g on_edge (in_tile rounded) rounded)) &&
  forallb (fun t => in_class g (origin t) && (9 <=? rise t) && (rise t <=? 19) &&
                    (size (word t) <=? 40)) rounded &&
  (forallb (escapes_by_test g) X && loads_at_most gamma X) &&
  jammed g gamma (limit_sides g per_side X) rounded = true ->
  can_jam gamma in_tile per_side.
Proof.
  intros h g both rounded X Hlimit. rewrite 5 andb_true_iff, !same_iff, forallb_forall.
  intros [[[[[? Hkeys] ?] Hpaths] ?] ?]. exists rounded, X. fold h g.
  replace (edge_limit gamma h) with on_edge
    by (symmetry; apply floor_is; rewrite edge_mean_eq; unfold tile_limit; lra).
  split; [| split;
    [intros t ?%Hpaths; lia | split; [apply most_exits_by_test; easy || lia | easy]]].
  replace (map key rounded) with (map key X); [rewrite <- Hkeys; apply distinct_NoDup |].
  unfold rounded, X, both. rewrite !map_map. apply map_ext. now intros [j [[[[y x] east] home] a]].
Qed.

Ltac jam on_edge rows :=
  apply (jam_by_test _ _ _ on_edge rows);
  [pose proof lambda_digits; cbn; lra | vm_cast_no_check (eq_refl true)].

(** With no test of the last tile, and k gamma / 3 paths to a side, NW overflows. *)
Lemma boundary_overflows : can_jam 1 size (18 / 3).
Proof.
  jam 4 (map (fun i => (i, i, 18, 18, Store)) (range 0 4) ++
         map (fun i => (8, 18 + i, 18, 18, Forward)) (range 0 4) ++
         map (fun i => (8, 22 + i, 0, 17, Forward)) (range 0 2)).
Qed.

(** With the lower side limit alone, NE does. *)
Lemma last_tile_overflows : can_jam 1 size (side_limit 1 9).
Proof.
  unfold side_limit, edge_limit.
  rewrite edge_mean_eq, (floor_is 4) by (pose proof lambda_digits; cbn; lra).
  jam 4 (map (fun i => (8, i, 0, 17, Forward)) (range 0 5) ++
         map (fun i => (i, 8, 0, 17, Store)) (range 0 5)).
Qed.

(** With the test of the last tile alone, NW still does. *)
Lemma boundary_still_overflows : can_jam 3 (fun _ => 27) (18 * 3 / 3).
Proof.
  jam 14 (map (fun i => (i / 3, 0, 18, 18, Store)) (range 0 14) ++
          map (fun i => (8, 18 + i / 3, 18, 18, Forward)) (range 0 14)).
Qed.

(** These sizes are the algorithm's own, for long requests on 20 nodes. *)
Lemma twenty_nodes :
  half_side 20 Long = 9 /\ max_length 20 Long = 40 /\
  forall d, 9 <= d <= 19 -> category_of 20 d = Long.
Proof.
  assert (Hlow : (26 / 9 <= ln 20)%R) by (apply le_ln; enclose_exp 26 9; lra).
  assert (Hhigh : (ln 20 <= 2999 / 1000)%R) by (apply ln_le_iff; [| enclose_exp 2999 1000]; lra).
  unfold half_side, max_length, ceiling_of. cbn [d_min d_max]. change (Z.max 2 20) with 20.
  rewrite (floor_is (-9)), (floor_is 40) by lra. repeat split. intros d [?%IZR_le ?%IZR_le].
  apply only_own_range; [easy |]. cbn [d_min d_max]. change (Z.max 2 20) with 20. lra.
Qed.
