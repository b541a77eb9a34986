(** How long the lists are that the whole algorithm runs through, how much fuel its loops get, and
    how large its numbers grow. Each bound is about the very expression that Whole.v evaluates. *)

From Coq Require Import Permutation.
From Pktref Require Import Lib.Loops.
From Pktref Require Export Paper.Polynomial.Guarantee Paper.Polynomial.TileBranches.
#[local] Existing Instance rational_tuning | 0.
(* Tactics that look inside these two take minutes. *)
#[local] Opaque category_units augmenting_exits.

(** At most [most] paths of at most [length] edges, which stay that near their requests' starts. *)
Definition few_and_short (i : instance) (most length : Z) (P : list trip) : Prop :=
  size P <= most /\
  forall t, In t P ->
    size (word t) <= length /\
    exists r, nth_error (requests i) (key t) = Some r /\
      forall v, In v (vertices t) ->
        source r <= row v <= source r + length /\ release r <= time v <= release r + length.

Definition starts_right (i : instance) (t : trip) : Prop :=
  exists r, demand_of i (key t) = Some r /\ origin t = origin_of r.

Lemma serves_starts_right i test t : serves (only test (demand_of i)) t -> starts_right i t.
Proof. intros (r & [? _]%only_iff & ? & _). now exists r. Qed.

Lemma short_from_start i most length P :
  size P <= most -> within length P -> (forall t, In t P -> starts_right i t) ->
  few_and_short i most length P.
Proof.
  intros Hmost Hwithin Hstarts. split; [easy |]. intros t Ht. specialize (Hwithin t Ht).
  split; [easy |]. destruct (Hstarts t Ht) as (r & Hr & Horigin). exists r. split; [easy |].
  intros v Hv%vertex_between. pose proof (end_from_spec (origin t) (word t)).
  unfold last_vertex in Hv. rewrite Horigin in *. unfold origin_of, untilt in *. geometry.
Qed.

Lemma keys_few i (P : list trip) js :
  NoDup js -> incl js (map key P) -> (forall t, In t P -> starts_right i t) ->
  size js <= size (requests i).
Proof.
  intros Hjs Hincl Hstarts. unfold size. rewrite <- (seq_length (length (requests i)) 0).
  apply inj_le, NoDup_incl_length; [easy |].
  intros j (t & <- & (r & Hr & _)%Hstarts)%Hincl%in_map_iff. apply in_seq. split; [lia |].
  apply nth_error_Some. unfold demand_of in Hr. congruence.
Qed.

Lemma one_for_each i length P :
  NoDup (map key P) -> within length P -> (forall t, In t P -> starts_right i t) ->
  few_and_short i (size (requests i)) length P.
Proof.
  intros Hkeys Hwithin Hstarts. apply short_from_start; try easy.
  rewrite <- (size_map key). now apply (keys_few i P).
Qed.

(** * Steps 4 to 6 *)

Lemma escape_short g x : escapes g x -> size (word x) <= 2 * half g.
Proof.
  intros Hx. destruct (leaves_last_edge _ _ Hx) as (e & He & Hend & _).
  destruct Hx as [Horigin Hedges _]. apply Hedges in He.
  pose proof (proj2 (end_from_spec (origin x) (word x))) as Htime.
  fold (last_vertex x) in Htime. rewrite <- Hend in Htime. clear Hend Hedges.
  unfold cell_box, square in *. set (home := cell g (origin x)) in *. clearbody home. geometry.
Qed.

Lemma walk_short choose active fuel v : (length (walk choose active fuel v) <= fuel)%nat.
Proof.
  revert v. induction fuel as [| fuel IH]; intros v; [easy |]. cbn [walk].
  destruct (active v); [apply le_n_S, IH | apply Nat.le_0_l].
Qed.

Lemma cut_short n w : size (cut n w) <= size w.
Proof.
  rewrite <- !(size_edges_from (Vertex 0 0)), !size_count.
  apply count_incl; [apply edges_NoDup | apply cut_edges].
Qed.

Section Routing.
  Variables (i : instance) (g : tiling) (gamma L : Z) (rounded kept X : list trip).
  Hypothesis half_positive : 0 < half g.
  Hypothesis rounded_keys : NoDup (map key rounded).
  Hypothesis rounded_within : within L rounded.
  Hypothesis rounded_starts : forall t, In t rounded -> starts_right i t.
  Hypothesis kept_rounded : incl kept rounded.
  Hypothesis X_exits : exits g gamma kept X.
  Let how := along_sketches g rounded.

  Lemma exit_seat x : In x X -> exists t, In t rounded /\ key t = key x /\ origin t = origin x.
  Proof.
    intros (t & [= ? ?] & ?)%(in_map seat)%(exits_from _ _ _ _ X_exits)%in_map_iff. eauto.
  Qed.

  Lemma exit_starts x : In x X -> starts_right i x.
  Proof.
    intros (t & Ht%rounded_starts & Hkey & Horigin)%exit_seat. unfold starts_right in *.
    now rewrite <- Hkey, <- Horigin.
  Qed.

  Lemma exits_few : few_and_short i (size (requests i)) (2 * half g) X.
  Proof.
    apply one_for_each; [apply X_exits | | apply exit_starts].
    intros x Hx. now apply escape_short, X_exits.
  Qed.

  (** The sweep gives up on a path once it is beyond the tile where its rounded path ends. *)
  Lemma fuel_small x : In x X -> Z.of_nat (fuel how x) <= L + 4 * half g.
  Proof.
    intros (t & Ht & Hkey & Horigin)%exit_seat. cbn [fuel how along_sketches]. unfold plan.
    rewrite (proj2 (lookup_iff rounded (key x) t rounded_keys)) by easy.
    rewrite (proj2 (sketch_spec g half_positive t)). specialize (rounded_within t Ht).
    pose proof (proj2 (in_tile_box g half_positive _ (last_vertex t)) eq_refl) as Hinside.
    pose proof (proj2 (end_from_spec (origin t) (word t))) as Hplan.
    pose proof (proj2 (end_from_spec (origin x) (word x))) as Hexit.
    fold (last_vertex t) (last_vertex x) in Hplan, Hexit. rewrite Horigin in Hplan.
    unfold inside, time, side, size in *. lia.
  Qed.

  Lemma swept_few (finish_path : trip * route -> trip) :
    (forall s, seat (finish_path s) = seat (fst s) /\
               size (word (finish_path s)) <= size (word (fst s) ++ snd s)) ->
    few_and_short i (size (requests i)) (L + 6 * half g) (map finish_path (sweep how gamma X)).
  Proof.
    intros Hfinish. apply one_for_each.
    - rewrite map_map, (map_ext _ (fun s => key (fst s))), <- map_map, sweep_packets;
        [apply X_exits |]. intros s. now injection (proj1 (Hfinish s)).
    - intros t (s & <- & Hs)%in_map_iff. rewrite (proj2 (Hfinish s)).
      pose proof (swept_packet _ _ _ _ Hs) as Hx. apply swept_walk in Hs as [choose ->].
      pose proof (fuel_small _ Hx).
      pose proof (escape_short g _ (exits_escape _ _ _ _ X_exits _ Hx)).
      set (start := origin _).
      pose proof (walk_short choose (active how (fst s)) (fuel how (fst s)) start).
      unfold size in *. rewrite app_length. lia.
    - intros t (s & <- & Hs%swept_packet%exit_starts)%in_map_iff. unfold starts_right.
      now injection (proj1 (Hfinish s)) as -> ->.
  Qed.
End Routing.

(** * The dimensions *)

Lemma dimensions_small n k :
  let N := Z.max 4 n in
  let p := whole_dimensions n in
  top_distance n k <= N /\ Z.of_nat (side_tries (top_distance n k)) <= 3 * Z.log2_up N /\
  log_side (top_distance n k) <= 5 + 3 * Z.log2_up N /\
  half_tile p k <= 5 + 3 * Z.log2_up N /\ length_bound p k <= 2 * N /\
  flow_denominator 16 (length_bound p k) <= 48 * Z.log2_up (2 * N + 1).
Proof.
  intros N p. pose proof (top_distance_small n k) as Htop. fold N in Htop.
  pose proof (Z.log2_up_le_mono _ _ Htop). pose proof (Z.log2_up_nonneg N).
  pose proof (log_side_range (top_distance n k)).
  pose proof (Z.log2_up_le_mono (2 * top_distance n k + 1) (2 * N + 1)).
  unfold side_tries, flow_denominator, length_bits. cbn [p whole_dimensions half_tile length_bound].
  destruct (same k VeryShort); lia.
Qed.

(** * Very short requests *)

Lemma tiles_few i B c g :
  0 < B -> 0 < c ->
  let d := top_distance (nodes i) VeryShort in
  In g (tilings (2 * d)) ->
  size (tiles_of g (requests i)) <= size (requests i) /\
  few_and_short i (size (requests i)) (2 * d)
                (flat_map (very_short_solver i B c g) (tiles_of g (requests i))).
Proof.
  intros HB Hc d Hg. pose proof (top_distance_positive (nodes i) VeryShort) as Hd. fold d in Hd.
  assert (Hsolved : solves_tiles (tile_factor d) (very_short_solver i B c) (requests i)
                      (requests_in (whole_dimensions (nodes i)) i VeryShort) (sizes B c) d)
    by (apply tile_solver_solves; [lia | intros []; simpl; lia]).
  split.
  - rewrite <- (size_map (fun r => tile_of g (origin_of r)) (requests i)), !size_count.
    apply count_incl; [apply distinct_NoDup | intros T; apply in_distinct].
  - eapply class_packing in Hg as Hpacking; [| | | | exact Hsolved]; [| lia ..].
    apply one_for_each; [apply Hpacking | |].
    + intros t (T & HT & Ht)%in_flat_map. now apply (Hsolved g T Hg HT).
    + intros t Ht. eapply serves_starts_right, Hpacking, Ht.
Qed.

Lemma choices_short counts M ss P :
  0 <= M -> (forall x, In x counts -> x <= M) -> In P ([] :: choices counts ss) ->
  size P <= size ss * M.
Proof.
  intros HM Hcounts. revert P. induction ss as [| s ss IH]; intros P; [now intros [<- | []] |].
  rewrite size_cons. cbn [choices].
  intros [<- | [(x & Hx%Hcounts & (Q & <- & HQ%IH)%in_map_iff)%in_flat_map | HP]%in_app_iff].
  - specialize (IH [] (or_introl eq_refl)). lia.
  - unfold size, on_path in *. rewrite app_length, repeat_length. lia.
  - specialize (IH P (or_intror HP)). lia.
Qed.

Lemma candidates_short n rs js g T P :
  let d := top_distance n VeryShort in
  7 < d -> In g (tilings (2 * d)) -> In P (candidates (only (in_tile g T) rs) js (2 * d)) ->
  size P <= n ^ 24 * Z.max 1 (size js).
Proof.
  intros d Hd Hhalf%tilings_half HP.
  apply (choices_short _ (Z.max 1 (size js))) in HP; [| lia |].
  - rewrite HP, <- Hhalf. apply Z.mul_le_mono_nonneg_r; [lia |].
    rewrite (size_shapes _ js g T), Hhalf by (lia || now intros j r [_ ?]%only_iff).
    rewrite (proj2 (most_paths_range (2 * d) ltac:(lia))).
    assert (Hpower : 2 ^ d <= n ^ 3).
    { pose proof (top_distance_small n VeryShort). pose proof (top_distance_small n Short).
      pose proof (top_distance_positive n Short).
      transitivity (top_distance n Short ^ 3); [| apply Z.pow_le_mono_l; lia].
      apply Z.lt_le_incl, log_side_logarithmic. cbn [top_distance] in *. lia. }
    change 24 with (3 * 8). rewrite (Z.mul_comm 2), !Z.pow_mul_r, <- (Z.pow_mul_r _ 2 4) by lia.
    apply Z.pow_le_mono_l. split; [now apply Z.pow_nonneg | easy].
  - intros x (j & <- & Hj%in_range)%in_map_iff. destruct (Z_lt_le_dec 0 (size js)) as [Hjs | Hjs].
    + apply Z.max_le_iff. right. apply Z.log2_le_pow2; lia.
    + rewrite Z.log2_nonpos in Hj by easy. replace j with 0 by lia. lia.
Qed.

(** * A randomized category *)

Section Category.
  Variables (i : instance) (B c : Z) (k : category).
  Hypothesis Hformed : well_formed i.
  Hypothesis B_positive : 0 < B.
  Hypothesis c_positive : 0 < c.
  Let m := size (requests i).
  Let p := whole_dimensions (nodes i).
  Let gamma := Z.min B c.
  Let h := half_tile p k.
  Let L := length_bound p k.
  Let D := flow_denominator 16 L.
  Let units := category_units i B c k.
  Let g := fullest_class h units.
  Let D_positive : 0 < D := category_denominator (nodes i) k.

  Lemma units_spec :
    within L units /\ (forall t, In t units -> starts_right i t) /\
    forall j, size (own_units units j) <= D.
  Proof.
    destruct (category_flow_near_best i B c B_positive c_positive k) as [[HF Hwithin] _].
    pose proof (flow_serves _ _ _ HF) as Hserves. unfold category_flow in *.
    rewrite outcomes_as_fractions in Hwithin, Hserves.
    split; [easy | split; [now intros t ?%Hserves%serves_starts_right |]].
    intros j. eapply own_units_few, HF. apply D_positive.
  Qed.

  Lemma units_few : few_and_short i (m * D) L units.
  Proof.
    destruct units_spec as (Hwithin & Hstarts & Hown). apply short_from_start; try easy.
    rewrite (size_by_classes key (distinct (map key units)));
      [| apply distinct_NoDup | intros j; apply in_distinct].
    transitivity (sum (fun _ => D) (distinct (map key units))).
    - apply sum_le. intros j _. unfold class_size. rewrite <- size_filter. apply Hown.
    - rewrite sum_const. apply Z.mul_le_mono_nonneg_r; [lia |].
      apply (keys_few i units); [apply distinct_NoDup | intros j; apply in_distinct | easy].
  Qed.

  Lemma category_rolls : rolls_at_most (m * (1 + L)) D (roll_category i B c k).
  Proof.
    pose proof (suits_lengths _ _ (whole_dimensions_suit (nodes i)) k) as HL. fold p L in HL.
    unfold roll_category. destruct (compare_equal k VeryShort).
    { apply Z.mul_nonneg_nonneg; unfold m, size; lia. }
    destruct units_spec as (Hwithin & Hstarts & Hown). do 2 apply rolls_mapped.
    fold p h L D units g.
    eapply rolls_more; [apply rolls_in_turn with (dice := 1 + L) | | reflexivity].
    - intros j _. apply request_rolls; [lia | now intros t [[?%Hwithin _]%filter_In _]%filter_In |].
      rewrite <- (Hown j). unfold own_units. rewrite !size_filter. apply part_filter.
    - apply Z.mul_le_mono_nonneg_r; [lia |].
      apply (keys_few i (class_units units g));
        [apply distinct_NoDup | intros j; apply in_distinct |].
      now intros t [?%Hstarts _]%filter_In.
  Qed.

  Hypothesis randomized : k <> VeryShort.
  Variable rounded : list trip.
  Hypothesis drawn : In rounded (outcomes (law (roll_requests D (class_units units g)))).
  Let kept := filter_paths g (whole_edge_limit gamma h) (tile_limit gamma h) rounded.
  Let leaving := augmenting_exits g gamma kept.
  Let limited := limit_sides g (tile_limit gamma h - whole_edge_limit gamma h) leaving.
  Let how := along_sketches g rounded.

  Lemma steps_few :
    half g = h /\
    few_and_short i m L rounded /\ few_and_short i m L kept /\
    few_and_short i m (2 * h) leaving /\ few_and_short i m (2 * h) limited /\
    (forall x, In x limited -> Z.of_nat (fuel how x) <= L + 4 * h) /\
    few_and_short i m (L + 6 * h) (map (whole how) (sweep how gamma limited)) /\
    few_and_short i m (L + 6 * h) (route_in_detail g gamma limited rounded).
  Proof.
    pose proof (category_input i B c Hformed B_positive c_positive k randomized) as Hinput.
    destruct (plain_solvers_solve i B c Hformed B_positive c_positive) as [_ _ Hexits].
    specialize (Hexits k randomized rounded).
    pose proof (tilings_half h _ (best_class_listed h (category_flow i B c k))) as Hhalf.
    cbn [plain_solvers solve_flow solve_quadrants] in Hinput, Hexits. unfold h, p in Hhalf.
    rewrite category_class in Hinput, Hexits, Hhalf.
    fold p h L gamma units g in Hinput, Hexits, Hhalf.
    apply (alike_outcomes _ _ _ (category_rounding i B c B_positive c_positive k g)) in drawn as HP.
    destruct (Hexits HP) as [HX _]. unfold filtered in HX. rewrite edge_limit_is_whole, Hhalf in HX.
    fold kept leaving in HX.
    pose proof (exits_part _ _ _ _ limited (firsts_part _ _ _) HX) as Hlimited.
    destruct Hinput as [Hpositive _ HF Hlength _ _].
    pose proof (rounded_keys _ _ _ HF _ HP) as Hkeys.
    assert (Hwithin : within L rounded).
    { intros t (u & Hu%Hlength & _ & ->)%(drawn_from _ _ HP)%(dice_show _ _ _ HF). exact Hu. }
    assert (Hstarts : forall t, In t rounded -> starts_right i t).
    { intros t Ht. eapply serves_starts_right, (rounded_serves _ _ _ HF _ _ HP Ht). }
    assert (Hkept : incl kept rounded) by apply incl_filter.
    pose proof (part_NoDup key kept rounded (part_filter _ _) Hkeys) as Hdistinct.
    split; [exact Hhalf |]. rewrite <- Hhalf. split; [apply one_for_each; assumption |].
    split; [apply one_for_each; [assumption | intros t Ht%Hkept; revert t Ht; assumption ..] |].
    split; [apply (exits_few i g gamma rounded kept); assumption |].
    split; [apply (exits_few i g gamma rounded kept); assumption |].
    split; [apply (fuel_small g gamma L rounded kept); assumption |].
    split; apply (swept_few i g gamma L rounded kept); try assumption.
    - intros s. split; reflexivity.
    - intros s. split; [reflexivity | apply cut_short].
  Qed.

  Lemma quadrant_loads_small :
    search_steps g = 4 * (h * h) + 1 /\
    forall earlier later e, kept = earlier ++ later ->
      0 <= load_of (snd (quadrant_flow g gamma earlier)) e <= m.
  Proof.
    destruct steps_few as (Hhalf & _ & [Hkept _] & _). split; [rewrite <- Hhalf; reflexivity |].
    intros earlier later e E. rewrite E in Hkept.
    pose proof (suits_sides _ _ (whole_dimensions_suit (nodes i)) k randomized) as Hh.
    fold p h in Hh.
    destruct (augmenting_exits_bounds g gamma) with (P := earlier) as [Hloads _]; try lia.
    specialize (Hloads e). unfold size in *. rewrite app_length in Hkept. lia.
  Qed.
End Category.

Lemma algorithm_rolls i B c :
  plain i B c -> 0 < B -> 0 < c ->
  let N := Z.max 4 (nodes i) in
  rolls_at_most (4 * (size (requests i) * (1 + 2 * N))) (48 * Z.log2_up (2 * N + 1))
                (paper_algorithm i).
Proof.
  intros [EB Ec _] HB Hc N. unfold paper_algorithm. rewrite EB, Ec.
  apply rolls_mapped, (rolls_in_turn _ categories). intros k _.
  destruct (dimensions_small (nodes i) k) as (_ & _ & _ & _ & HL & HD).
  apply (rolls_more _ _ _ _ _ (category_rolls i B c k HB Hc)); [| easy].
  apply Z.mul_le_mono_nonneg_l; [unfold size |]; lia.
Qed.
