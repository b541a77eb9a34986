(** Under the rules as printed, Lemma 2 and Claim 3 fail. These are the inputs of docs/errata.md. *)

From Pktref Require Export Paper.Section4.Lemma2 Paper.Section5.Step6Routing.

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
  - intros Y [HY Hfrom _ _].
    rewrite <- (size_map seat X), <- (size_map seat Y), Hseats, !size_count.
    apply count_incl; [| easy]. apply (NoDup_map_inv fst). now rewrite map_map.
Qed.

(** Some rounded paths, filtered with [in_tile] and limited to [per_side], cannot be routed. *)
Definition can_jam (gamma h : Z) (in_tile : list trip -> Z) (per_side : Z) : Prop :=
  let g := Tiling h 0 0 in
  exists rounded X,
    NoDup (map key rounded) /\
    (forall t, In t rounded -> in_class g (origin t) = true /\ h <= rise t) /\
    most_exits g gamma (filter_paths g (edge_limit gamma h) (in_tile rounded) rounded) X /\
    jammed g gamma (limit_sides g per_side X) rounded = true.

(** A request at (y, x), whose rounded path goes [east] and then north to row [home], and which
    leaves its quadrant straight in direction [a]. *)
Definition example (h : Z) (j : nat) '(y, x, east, home, a) : trip * trip :=
  (Trip j (Vertex y x) (repeat Store (Z.to_nat east) ++ repeat Forward (Z.to_nat (home - y))),
   Trip j (Vertex y x) (repeat a (Z.to_nat (h - along a (Vertex y x) mod h)))).

Lemma jam_by_test gamma h in_tile per_side on_edge rows :
  let g := Tiling h 0 0 in
  let both := map (fun p => example h (fst p) (snd p)) (combine (seq 0 (length rows)) rows) in
  let rounded := map fst both in
  let X := map snd both in
  (IZR on_edge <= 8 * lambda * IZR (h * gamma) < IZR on_edge + 1)%R ->
  (0 <=? gamma) && same (distinct (map key X)) (map key X) &&
  same (map seat X) (map seat (filter_paths g on_edge (in_tile rounded) rounded)) &&
  forallb (fun t => in_class g (origin t) && (h <=? rise t)) rounded &&
  (forallb (escapes_by_test g) X && loads_at_most gamma X) &&
  jammed g gamma (limit_sides g per_side X) rounded = true ->
  can_jam gamma h in_tile per_side.
Proof.
  intros g both rounded X Hlimit. rewrite 5 andb_true_iff, !same_iff, forallb_forall.
  intros [[[[[? Hkeys] ?] Hpaths] ?] ?]. exists rounded, X.
  replace (edge_limit gamma h) with on_edge
    by (symmetry; apply floor_is; rewrite edge_mean_eq; unfold tile_limit; lra).
  split; [| split;
    [intros t ?%Hpaths; fold g; lia | split; [apply most_exits_by_test; easy || lia | easy]]].
  replace (map key rounded) with (map key X); [rewrite <- Hkeys; apply distinct_NoDup |].
  unfold rounded, X, both. rewrite !map_map. apply map_ext. now intros [j [[[[y x] east] home] a]].
Qed.

Ltac jam on_edge rows :=
  apply (jam_by_test _ _ _ _ on_edge rows);
  [pose proof lambda_digits; cbn; lra | vm_cast_no_check (eq_refl true)].

(** With no test of the last tile, and k gamma / 3 paths to a side: k = 12. *)
Lemma boundary_overflows : can_jam 1 6 size (12 / 3).
Proof.
  jam 3 (map (fun i => (i, i, 12, 12, Store)) (range 0 3) ++
         map (fun i => (5, 12 + i, 12, 12, Forward)) (range 0 3) ++ [(5, 15, 0, 11, Forward)]).
Qed.

(** The lower side limit alone does not help: k = 10. *)
Lemma last_tile_overflows : can_jam 1 5 size (side_limit 1 5).
Proof.
  unfold side_limit, edge_limit.
  rewrite edge_mean_eq, (floor_is 2) by (pose proof lambda_digits; cbn; lra).
  jam 2 (map (fun i => (4, i, 0, 9, Forward)) (range 0 3) ++
    map (fun i => (i, 4, 0, 9, Store)) (range 0 3)).
Qed.

(** Nor does the test of the last tile alone: k = 14, gamma = 3. *)
Lemma boundary_still_overflows : can_jam 3 7 (fun _ => 21) (14 * 3 / 3).
Proof.
  jam 11 (map (fun i => (i / 3, 0, 14, 14, Store)) (range 0 11) ++
          map (fun i => (6, 14 + i / 3, 14, 14, Forward)) (range 0 11)).
Qed.
