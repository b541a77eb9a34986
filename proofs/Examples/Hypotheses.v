(** Inputs that meet the hypotheses of the paper's theorems, none of them empty. A theorem that asks
    only for numbers in a range has no example here. *)

From Pktref Require Import Paper.Section5.Step6Crossbar Paper.Solvers.
From Pktref Require Import Paper.Printed Paper.Section4.Search Examples.Shares.

(** Three packets cross 40 links of a line of 64 nodes. With c = 2, the third has to wait. *)
Definition far : request := {| source := 0; destination := 40; release := 0; deadline :=
  None; weight := 1 |}.
Definition line : instance :=
  {| nodes := 64; buffer _ := 2%N; capacity _ := 2%N; changes := []; delay _ := 1%positive;
     waiting := Anywhere; requests := [far; far; far] |}.

Definition straight (j : nat) : trip := Trip j (Vertex 0 0) (repeat Forward 40).
Definition all_three : list trip :=
  [straight 0; straight 1; Trip 2 (Vertex 0 0) (Store :: repeat Forward 40)].

Lemma all_far j r : demand_of line j = Some r -> r = far.
Proof. now intros [| [| [|]]]%nth_error_In. Qed.

(** For the reduction, Lemma 1, and capacity scaling. *)
Example a_packing :
  well_formed line /\ plain line 2 2 /\ every (demand_of line) (fun r => 13 <= distance r <= 64) /\
  packing (demand_of line) (sizes 2 2) all_three /\ within 128 all_three.
Proof.
  split; [now intros r [<- | [<- | [<- | []]]] |].
  split; [split; [easy .. | now intros r [<- | [<- | [<- | []]]]] |].
  split; [now intros j r ->%all_far |]. split; [split | now intros t [<- | [<- | [<- | []]]]].
  - exact (seq_NoDup 3 0).
  - intros t [<- | [<- | [<- | []]]]; exists far; now repeat split.
  - intros [v []]; now apply loads_by_test.
Qed.

Example a_flow : flow (demand_of line) (sizes 2%R 2%R) (as_flow all_three).
Proof. apply (packing_is_flow _ 2 2), a_packing. Qed.

(** For Lemma 2, on tiles of side 256. *)
Example a_candidate :
  let js := seq 0 3 in
  NoDup js /\ (forall j, demand_of line j <> None -> In j js) /\
  passes (demand_of line) js (sizes 2 2) all_three /\ within (half (Tiling 128 0 0)) all_three.
Proof.
  assert (Hjs : forall j, demand_of line j <> None -> In j (seq 0 3)).
  { intros j ?%nth_error_Some. apply in_seq. simpl in *. lia. }
  split; [apply seq_NoDup |]. split; [easy |].
  split; [apply (packing_passes _ _ _ _ Hjs) |]; apply a_packing.
Qed.

(** For Chernoff's bound, its corollary and the factorial tail: two fair coins. *)
Example two_coins :
  let coin := [(0.5, true); (0.5, false)]%R in
  Forall (in_unit_interval indicator) [coin; coin] /\ Forall die [coin; coin] /\
  (add_up (fun d => expect d indicator) [coin; coin] <= 1 /\
   chance (concat [coin; coin]) (fun heads => heads) <= 1)%R.
Proof.
  intros coin. assert (nonnegative coin) by (intros w x [[= <- _] | [[= <- _] | []]]; lra).
  assert (mass coin = 1%R) by (cbn; lra).
  assert (in_unit_interval indicator coin) by (split; [easy | intros; apply indicator_range]).
  assert (die coin) by (split; [easy | lra]). split; [auto | split; [auto | cbn; lra]].
Qed.

(** For the best class, rounding, Lemma 3, Claim 1 and Theorem 3. *)
Definition unshifted : tiling := Tiling 13 0 0.
Definition trickle : weighted trip := scaled lambda (as_flow all_three).

Example a_class_input :
  class_input (demand_of line) unshifted 2 128 trickle /\ (0 < mass trickle)%R /\
  exists evict, evicts evict unshifted 2 trickle.
Proof.
  pose proof lambda_digits. split; [split | split; [cbn; lra | now apply evict_exists]]; try easy.
  - eapply flow_scaled, a_flow; [lra | intros []; apply Rle_refl].
  - apply a_packing.
  - now intros t [<- | [<- | [<- | []]]].
  - now intros j r ->%all_far.
Qed.

(** For the rectangle cuts, the side limit and Claim 3: all three pass the filter, and get out. *)
Definition ways_out : list trip :=
  map (fun p => Trip (fst p) (Vertex 0 0) (repeat (snd p) 13)) [(0, Forward); (1, Forward);
    (2, Store)]%nat.

Example some_exits :
  NoDup (map key all_three) /\ (forall t, In t all_three -> in_class unshifted (origin t) = true) /\
  filtered unshifted 2 all_three = all_three /\ exits unshifted 2 all_three ways_out.
Proof.
  split; [apply a_packing |]. split; [now intros t [<- | [<- | [<- | []]]] |].
  split; [unfold filtered; cbn [half unshifted]; now rewrite (proj1 long_share)
    | now apply most_exits_by_test].
Qed.

(** For Claim 2: two packets meet at a corner, and both want to go east. *)
Example some_entries :
  let box := Rectangle (Vertex 0 0) 2 2 in
  let entries :=
  [Entry 0 (Edge (Vertex 0 (-1)) Store) Store; Entry 1 (Edge (Vertex (-1) 0) Forward) Store] in
  enter box 1 entries /\ sides_suffice box 1 entries /\
  map word (route_crossbar box 1 entries) = [[Store; Store]; [Forward; Store; Store]].
Proof.
  intros box entries. split; [split | split; [now intros [] | easy]].
  - now intros x [<- | [<- | []]].
  - intros e. rewrite <- (count_map (same e) door).
    apply count_unique; [exact (distinct_NoDup (map door entries)) |].
    now intros x y _ _ <-%same_iff <-%same_iff.
Qed.

(** For the two constants. *)
Example long_occurs : occurs (real_dimensions 64) 64 Long = true.
Proof.
  apply existsb_exists. exists 40. rewrite in_range, same_iff. split; [easy |].
  apply only_own_range; [easy |].
  threshold 64 Medium 1247660 1247670. cbn [d_min]. change (d_max 64 Long) with 64%R. lra.
Qed.

(** For Theorems 4 and 5, and Theorem 1. *)
Example step_1_solved :
  exists F evict, near_best (demand_of line) 2 128 F /\ evicts_best_class evict 2 13 F /\
  (0 < mass F)%R.
Proof.
  destruct (near_best_exists (demand_of line) 3) with (gamma := 2) (L := 128) as [F HF]; [| easy |].
  { intros j r Hr. apply (nth_error_Some (requests line)). unfold demand_of in Hr. congruence. }
  destruct (evict_exists (best_class 13 F) 2 (class_flow F (best_class 13 F))) as [evict ?];
    [easy |].
  exists F, evict. repeat (split; [easy |]).
  destruct a_class_input as ([_ _ Hflow Hlength _ _] & ? & _).
  pose proof (proj2 HF trickle (conj Hflow Hlength)). cbn [epsilon paper_tuning] in *. lra.
Qed.

Example all_solved : exists S, solves (real_dimensions 64) 1 S line 2 2.
Proof. now apply solvers_exist. Qed.

(** The algorithm as printed, with Lemma 2's search in every tile, is the case of factor 2. *)
Example solved_by_search :
  let p := real_dimensions 64 in
  let search g T := search_tile (sizes 2 2) (2 * distance_bound p VeryShort)
                                (only (in_tile g T) (requests_in p line VeryShort)) (seq 0 3) in
  suits p 64 /\ exists S, solve_tile S = search /\ solves p 2 S line 2 2.
Proof.
  intros p search. pose proof (real_dimensions_suit 64) as Hsuits. split; [exact Hsuits |].
  destruct all_solved as [S [_ Hflows Hquadrants]].
  exists {| solve_tile := search; solve_flow := solve_flow S;
            solve_quadrants := solve_quadrants S |}.
  split; [reflexivity | split; [| exact Hflows | exact Hquadrants]].
  intros g T _ _. apply search_good; [now intros [] | | apply seq_NoDup |].
  - pose proof (suits_lengths p 64 Hsuits VeryShort). lia.
  - intros j Hj. apply a_candidate. contradict Hj. unfold requests_in, only. now rewrite Hj.
Qed.
