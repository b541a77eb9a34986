(** Theorem 1: the best of the four categories is within an explicit ratio of the optimum. *)

From Pktref Require Export Paper.Section2.Reduction Paper.Section3.Categories
  Paper.Section4.Algorithm.
From Pktref Require Export Paper.Section5.Step4Constant Paper.Section5.Algorithm.
Local Open Scope R_scope.

(** * The algorithm *)

Definition of_category (n : Z) (k : category) (r : request) : bool :=
  same (category_of n (distance r)) k.
Definition requests_in (i : instance) (k : category) : demand :=
  only (of_category (nodes i) k) (demand_of i).

Definition max_distance (n : Z) (k : category) : Z := floor_of (d_max n k).
Definition max_length (n : Z) (k : category) : Z := floor_of (2 * d_max n k).
Definition half_side (n : Z) (k : category) : Z := ceiling_of (d_min n k).

(** The three programs that the algorithm calls, given by their answers on one instance. *)
Record solvers := {
  solve_tile : tiling -> vertex -> list trip;
  solve_flow : category -> weighted trip;
  solve_quadrants : category -> list trip -> list trip;
}.

(** All that is assumed of those answers. An audit checks the same of the one run that it sees. *)
Record solves (S : solvers) (i : instance) (B c : Z) : Prop := {
  tiles_solved :
    solves_tiles 1 (solve_tile S) (requests i) (requests_in i VeryShort) (sizes B c)
                 (max_distance (nodes i) VeryShort);
  flows_solved : forall k, k <> VeryShort ->
    near_best (requests_in i k) (Z.min B c) (max_length (nodes i) k) (solve_flow S k);
  quadrants_solved : forall k, k <> VeryShort ->
    evicts_best_class (solve_quadrants S k) (Z.min B c) (half_side (nodes i) k) (solve_flow S k);
}.

Definition run_category (S : solvers) (i : instance) (B c : Z) (k : category) :
  weighted (list trip) :=
  if compare_equal k VeryShort
  then certainly (route_very_short (solve_tile S) (requests i) (max_distance (nodes i) k))
  else finish_randomized (solve_quadrants S k) (Z.min B c) (half_side (nodes i) k) (solve_flow S k).

Definition best_of_four (S : solvers) (i : instance) (B c : Z) : weighted schedule :=
  image (fun Ps => to_schedule i (largest Ps))
  (independent (map (run_category S i B c) categories)).

(** * Its ratio *)

Definition category_share (n B c : Z) (k : category) : R :=
  if compare_equal k VeryShort then IZR c / (8 * (IZR B + IZR c))
  else randomized_share B c (half_side n k) (max_length n k).

Definition occurs (n : Z) (k : category) : bool :=
  existsb (fun d => same (category_of n d) k) (range 1 (n - 1)).

Definition ratio (n B c : Z) : R :=
  add_up (fun k => / category_share n B c k) (filter (occurs n) categories).

Lemma all_categories k : In k categories.
Proof. destruct k; simpl; auto. Qed.

Lemma lengths_spec n k : (0 < 2 * max_distance n k <= max_length n k)%Z.
Proof.
  pose proof (thresholds_above_2 n k) as Htwo%(floor_iff 2). unfold max_distance. split; [lia |].
  apply floor_iff. rewrite mult_IZR. destruct (floor_spec (d_max n k)). lra.
Qed.

Lemma half_side_positive n k : k <> VeryShort -> (0 < half_side n k)%Z.
Proof.
  intros Hk. apply lt_IZR. pose proof (ceiling_above (d_min n k)). unfold half_side.
  enough (2 <= d_min n k) by lra. destruct k; [easy | apply thresholds_above_2 ..].
Qed.

(** Any category but the first needs six nodes, and then its tiles are large enough for Claim 1. *)
Lemma filter_constant n gamma k :
  (0 < gamma)%Z -> k <> VeryShort -> occurs n k = true ->
  0.447 <= filter_survival gamma (half_side n k) (max_length n k).
Proof.
  intros Hgamma Hk (d & Hd%in_range & E%same_iff)%existsb_exists.
  assert (Hnodes : (4 <= n)%Z)
    by (apply Z.nlt_ge; intros ?; rewrite few_nodes in E; [congruence | lia]).
  pose proof (thresholds_above_4 n k Hnodes Hk). pose proof (ceiling_above (d_min n k)) as Hside.
  fold (half_side n k) in Hside.
  apply filter_survival_constant; [easy | apply (Z.le_succ_l 4), lt_IZR; lra |].
  destruct (floor_spec (2 * d_max n k)). unfold max_length. pose proof (thresholds_above_2 n k).
  enough (d_max n k <= exp (IZR (half_side n k) / 3)) by lra.
  rewrite d_min_logarithm in Hside by easy. apply ln_le_iff; lra.
Qed.

Section Ratio.
  Variables B c : Z.
  Hypothesis B_positive : (0 < B)%Z.
  Hypothesis c_positive : (0 < c)%Z.

  Lemma share_constant n k :
    k <> VeryShort -> occurs n k = true -> uniform_share B c / 1160 <= category_share n B c k.
  Proof.
    intros Hk Hoccurs. unfold category_share, randomized_share, epsilon.
    destruct (compare_equal k VeryShort); [easy |].
    destruct (uniform_share_spec B c B_positive c_positive) as [Hshare _].
    pose proof (filter_constant n (Z.min B c) k ltac:(lia) Hk Hoccurs).
    pose proof (side_survival_digits (Z.min B c) _ ltac:(lia) (half_side_positive n k Hk)).
    pose proof quadrant_survival_digits. pose proof lambda_digits.
    apply Rle_trans with (uniform_share B c * (1 / 3) * 0.06548 * (1 - 0.2) * (1 / 4) * 0.447 *
      0.9305 * 0.476); [lra |].
    do 6 (apply Rmult_le_compat; try lra).
  Qed.

  Lemma share_positive n k : occurs n k = true -> 0 < category_share n B c k.
  Proof.
    intros Hoccurs. destruct (compare_equal k VeryShort) as [-> | Hk].
    - apply IZR_lt in B_positive, c_positive. apply Rdiv_lt_0_compat; lra.
    - pose proof (share_constant n k Hk Hoccurs).
      destruct (uniform_share_spec B c B_positive c_positive). lra.
  Qed.

  Lemma ratio_bounded n :
    ratio n B c <= 8 * (IZR B + IZR c) / IZR c + 3480 * (IZR (Z.max B c) / IZR (Z.min B c)).
  Proof.
    pose proof (IZR_lt _ _ B_positive). pose proof (IZR_lt _ _ c_positive).
    destruct (uniform_share_spec B c B_positive c_positive) as [Hshare _].
    set (most := fun k => if compare_equal k VeryShort then 8 * (IZR B + IZR c) / IZR c
      else / (uniform_share B c / 1160)).
    apply Rle_trans with (add_up most categories).
    - apply add_up_filter_le; intros k; unfold most.
      + destruct (compare_equal k VeryShort); left;
          [apply Rdiv_lt_0_compat | apply Rinv_0_lt_compat]; lra.
      + intros Hoccurs. destruct (compare_equal k VeryShort) as [-> | Hk].
        * apply Req_le. cbn. field. lra.
        * apply Rinv_le_contravar; [lra | now apply share_constant].
    - apply Req_le. cbn. unfold uniform_share. field. repeat split; apply not_0_IZR; lia.
  Qed.

  (** * The theorem *)

  Variables (i : instance) (S : solvers).
  Hypothesis Hformed : well_formed i.

  Lemma distance_range j r : demand_of i j = Some r -> (1 <= distance r < nodes i)%Z.
  Proof. intros Hr%nth_error_In%(proj2 Hformed). unfold distance. lia. Qed.

  Lemma category_distances k :
    every (requests_in i k) (fun r =>
      (half_side (nodes i) k <= distance r <= max_distance (nodes i) k)%Z).
  Proof.
    intros j r [Hr%distance_range%in_own_range <-%same_iff]%only_iff.
    split; [apply ceiling_iff | apply floor_iff]; lra.
  Qed.

  Hypothesis Hsolves : solves S i B c.

  Lemma category_spec k :
    distribution (run_category S i B c k) /\
    (forall P, In P (outcomes (run_category S i B c k)) ->
      packing (requests_in i k) (sizes B c) P) /\
    forall P, packing (requests_in i k) (sizes B c) P ->
      category_share (nodes i) B c k * IZR (size P) <= mean_size (run_category S i B c k).
  Proof.
    pose proof (lengths_spec (nodes i) k) as Hlengths.
    pose proof (category_distances k) as Hdistances.
    destruct Hsolves as [Htiles Hflows Hquadrants]. unfold run_category, category_share.
    destruct (compare_equal k VeryShort) as [-> | Hk].
    - split; [apply distribution_certainly | split].
      + intros P [<- | []]. apply very_short_packing with (factor := 1%Z); easy || lia.
      + intros P HP. unfold mean_size. rewrite expect_certainly.
        eapply (very_short_share (solve_tile S) (requests i) _ (max_distance (nodes i) VeryShort)
          B c 1%Z), IZR_le in HP; try easy; try lia.
        * rewrite !mult_IZR, plus_IZR in HP. apply IZR_lt in B_positive, c_positive.
          unfold Rdiv. rewrite Rmult_comm, <- Rmult_assoc. apply div_le; lra.
        * now intros j r [?%nth_error_In _]%only_iff.
        * now intros j r ?%Hdistances.
    - pose proof (half_side_positive (nodes i) k Hk). rewrite <- and_assoc. split.
      + eapply randomized_valid; eauto.
      + intros P HP%packing_is_flow. rewrite <- mass_as_flow. eapply randomized_delivers; eauto.
  Qed.

  Lemma category_of_any_flow k best :
    k <> VeryShort -> occurs (nodes i) k = true ->
    flow (requests_in i k) (sizes (IZR B) (IZR c)) best ->
    uniform_share B c / 1160 * mass best <= mean_size (run_category S i B c k).
  Proof.
    intros Hk Hoccurs Hbest. eapply Rle_trans.
    - apply Rmult_le_compat_r; [| now apply (share_constant (nodes i) k)].
      eapply mass_nonneg, flow_nonnegative, Hbest.
    - destruct Hsolves. unfold run_category, category_share.
      destruct (compare_equal k VeryShort); [easy |].
      apply (randomized_delivers (requests_in i k)) with (d := max_distance (nodes i) k);
        auto using half_side_positive, lengths_spec, category_distances.
  Qed.

  Hypothesis Hplain : plain i B c.
  Let runs := map (run_category S i B c) categories.

  Lemma runs_are_distributions : Forall distribution runs.
  Proof. apply Forall_map, Forall_forall. intros. apply category_spec. Qed.

  Lemma best_is_schedule Ps :
    In Ps (outcomes (independent runs)) ->
    valid i (to_schedule i (largest Ps)) /\
    throughput i (to_schedule i (largest Ps)) = size (largest Ps).
  Proof.
    intros HPs%outcomes_independent. apply (packing_gives_schedule i B c _ Hplain).
    apply largest_packing; [intros []; simpl; lia |]. unfold runs in HPs. revert Ps HPs.
    induction categories as [| k ks IH]; inversion_clear 1; intros P HP; [easy |].
    destruct HP as [<- |]; [| eauto].
    eapply packing_wider, category_spec; [reflexivity | eassumption].
  Qed.

  Lemma best_of_four_valid :
    distribution (best_of_four S i B c) /\ forall s, In s (outcomes (best_of_four S i B c)) ->
    valid i s.
  Proof.
    split; [apply distribution_image, distribution_independent, runs_are_distributions |].
    unfold best_of_four. rewrite outcomes_image.
    now intros s (Ps & <- & ?%best_is_schedule)%in_map_iff.
  Qed.

  (** A schedule is at most the sum of its categories, and the best of four matches each run. *)
  Lemma best_of_four_ratio s :
    valid i s ->
    IZR (throughput i s)
    <= ratio (nodes i) B c * expect (best_of_four S i B c) (fun s' => IZR (throughput i s')).
  Proof.
    intros Hvalid. apply (valid_iff_packing i B c s Hplain (proj1 Hvalid)) in Hvalid as HP.
    unfold best_of_four. rewrite expect_image, throughput_on_grid. set (P := to_packing i s) in *.
    rewrite (expect_ext _ _ (fun Ps => IZR (size (largest Ps))))
      by (intros; f_equal; now apply best_is_schedule).
    unfold ratio. rewrite Rmult_comm, <- add_up_scale, <- mass_as_flow.
    eapply Rle_trans;
      [apply (chance_some _ (fun _ => true) (fun k => asks (demand_of i) (of_category (nodes i) k))
                                          (filter (occurs (nodes i)) categories)) |].
    - eapply flow_nonnegative, packing_is_flow, HP.
    - intros t (r & Hr & _)%(flow_serves _ _ _ (packing_is_flow _ _ _ _ HP)) _.
      exists (category_of (nodes i) (distance r)). unfold asks, of_category.
      rewrite Hr, same_refl, filter_In.
      repeat split; [apply all_categories |]. apply existsb_exists. exists (distance r).
      rewrite in_range, same_refl. apply distance_range in Hr. lia.
    - apply add_up_le. intros k [_ Hshare%share_positive]%filter_In. apply le_div; [easy |].
      rewrite chance_as_flow, <- size_filter, Rmult_comm.
      eapply Rle_trans; [apply category_spec, packing_only, HP |].
      apply independent_dominates; [apply runs_are_distributions | apply in_map, all_categories |].
      intros. now apply IZR_le, largest_size.
  Qed.
End Ratio.
