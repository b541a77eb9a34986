(** Theorem 1: the best of the four categories is within an explicit ratio of the optimum.

    It holds for any tuning, any dimensions that suit the line, and any factor that the solver of a
    tile loses. *)

From Pktref Require Export Paper.Section2.Reduction Paper.Section3.Dimensions
  Paper.Section4.Algorithm.
From Pktref Require Export Paper.Section5.Step4Constant Paper.Section5.Algorithm.
Local Open Scope R_scope.

(** The three programs that the algorithm calls, given by their answers on one instance. *)
Record solvers := {
  solve_tile : tiling -> vertex -> list trip;
  solve_flow : category -> weighted trip;
  solve_quadrants : category -> list trip -> list trip;
}.

Section Tuned.
Context {tune : tuning} (p : dimensions) (factor : Z).

(** * The algorithm *)

(** All that is assumed of those answers. An audit checks the same of the one run that it sees. *)
Record solves (S : solvers) (i : instance) (B c : Z) : Prop := {
  tiles_solved :
    solves_tiles factor (solve_tile S) (requests i) (requests_in p i VeryShort) (sizes B c)
                 (distance_bound p VeryShort);
  flows_solved : forall k, k <> VeryShort ->
    near_best (requests_in p i k) (Z.min B c) (length_bound p k) (solve_flow S k);
  quadrants_solved : forall k, k <> VeryShort ->
    evicts_best_class (solve_quadrants S k) (Z.min B c) (half_tile p k) (solve_flow S k);
}.

Definition run_category (S : solvers) (i : instance) (B c : Z) (k : category) :
  weighted (list trip) :=
  if compare_equal k VeryShort
  then certainly (route_very_short (solve_tile S) (requests i) (distance_bound p k))
  else finish_randomized (solve_quadrants S k) (Z.min B c) (half_tile p k) (solve_flow S k).

Definition best_of_four (S : solvers) (i : instance) (B c : Z) : weighted schedule :=
  image (fun Ps => to_schedule i (largest Ps))
        (independent (map (run_category S i B c) categories)).

(** * Its ratio *)

Definition category_share (B c : Z) (k : category) : R :=
  if compare_equal k VeryShort then IZR c / (8 * IZR factor * (IZR B + IZR c))
  else randomized_share B c (half_tile p k) (length_bound p k).

Definition ratio (n B c : Z) : R :=
  add_up (fun k => / category_share B c k) (filter (occurs p n) categories).

Lemma filter_constant n gamma k :
  suits p n -> (0 < gamma)%Z -> k <> VeryShort -> occurs p n k = true ->
  0.447 <= filter_survival gamma (half_tile p k) (length_bound p k).
Proof.
  intros Hsuits Hgamma Hk Hoccurs. destruct (suits_filter _ _ Hsuits k Hk Hoccurs).
  now apply filter_survival_constant.
Qed.

Section Shares.
  Variables n B c : Z.
  Hypothesis Hsuits : suits p n.
  Hypothesis B_positive : (0 < B)%Z.
  Hypothesis c_positive : (0 < c)%Z.

  Lemma share_constant k :
    k <> VeryShort -> occurs p n k = true ->
    0 < uniform_share B c * (1 - epsilon) / 928 <= category_share B c k.
  Proof.
    intros Hk Hoccurs. unfold category_share, randomized_share.
    destruct (compare_equal k VeryShort); [easy |].
    destruct (uniform_share_spec B c B_positive c_positive) as [Hshare _].
    pose proof (filter_constant n (Z.min B c) k Hsuits ltac:(lia) Hk Hoccurs).
    pose proof (side_survival_digits (Z.min B c) _ ltac:(lia) (suits_sides _ _ Hsuits k Hk)).
    pose proof quadrant_survival_digits. pose proof lambda_digits. pose proof epsilon_range.
    assert (0 < uniform_share B c * (1 - epsilon)) by (apply Rmult_lt_0_compat; lra).
    split; [lra |].
    apply Rle_trans with (uniform_share B c * (1 / 3) * 0.06548 * (1 - epsilon) * (1 / 4) * 0.447 *
      0.9305 * 0.476); [lra |].
    do 6 (apply Rmult_le_compat; try lra).
  Qed.

  Hypothesis factor_positive : (0 < factor)%Z.

  Lemma share_positive k : occurs p n k = true -> 0 < category_share B c k.
  Proof.
    intros Hoccurs. destruct (compare_equal k VeryShort) as [-> | Hk].
    - apply IZR_lt in B_positive, c_positive, factor_positive.
      apply Rdiv_lt_0_compat, Rmult_lt_0_compat; lra.
    - pose proof (share_constant k Hk Hoccurs). lra.
  Qed.

  Lemma ratio_bounded :
    ratio n B c <= 8 * IZR factor * (IZR B + IZR c) / IZR c +
                   2784 / (1 - epsilon) * (IZR (Z.max B c) / IZR (Z.min B c)).
  Proof.
    pose proof (IZR_lt _ _ B_positive). pose proof (IZR_lt _ _ c_positive).
    pose proof (IZR_lt _ _ factor_positive). pose proof epsilon_range.
    destruct (uniform_share_spec B c B_positive c_positive) as [Hshare _].
    set (most := fun k =>
      if compare_equal k VeryShort then 8 * IZR factor * (IZR B + IZR c) / IZR c
      else / (uniform_share B c * (1 - epsilon) / 928)).
    apply Rle_trans with (add_up most categories).
    - apply add_up_filter_le; intros k; unfold most.
      + destruct (compare_equal k VeryShort); left;
          [apply Rdiv_lt_0_compat | apply Rinv_0_lt_compat]; nra.
      + intros Hoccurs. destruct (compare_equal k VeryShort) as [-> | Hk].
        * apply Req_le. cbn. field. lra.
        * apply Rinv_le_contravar; now apply (share_constant k).
    - apply Req_le. cbn. unfold uniform_share. field. repeat split; lra || apply not_0_IZR; lia.
  Qed.
End Shares.

(** * The theorem *)

Section Ratio.
  Variables (i : instance) (B c : Z) (S : solvers).
  Hypothesis Hsuits : suits p (nodes i).
  Hypothesis B_positive : (0 < B)%Z.
  Hypothesis c_positive : (0 < c)%Z.
  Hypothesis Hformed : well_formed i.

  Lemma distance_range j r : demand_of i j = Some r -> (1 <= distance r < nodes i)%Z.
  Proof. intros Hr%nth_error_In%Hformed. unfold distance. lia. Qed.

  Lemma category_distances k :
    every (requests_in p i k) (fun r => (half_tile p k <= distance r <= distance_bound p k)%Z).
  Proof. intros j r [Hr%distance_range <-%same_iff]%only_iff. now apply Hsuits. Qed.

  Hypothesis factor_positive : (0 < factor)%Z.
  Hypothesis Hsolves : solves S i B c.

  Lemma category_spec k :
    distribution (run_category S i B c k) /\
    (forall P, In P (outcomes (run_category S i B c k)) ->
      packing (requests_in p i k) (sizes B c) P) /\
    forall P, packing (requests_in p i k) (sizes B c) P ->
      category_share B c k * IZR (size P) <= mean_size (run_category S i B c k).
  Proof.
    pose proof (suits_lengths _ _ Hsuits k) as Hlengths.
    pose proof (category_distances k) as Hdistances.
    destruct Hsolves as [Htiles Hflows Hquadrants]. unfold run_category, category_share.
    destruct (compare_equal k VeryShort) as [-> | Hk].
    - split; [apply distribution_certainly | split].
      + intros P [<- | []]. apply very_short_packing with (factor := factor); easy || lia.
      + intros P HP. unfold mean_size. rewrite expect_certainly.
        eapply (very_short_share (solve_tile S) (requests i) _ (distance_bound p VeryShort)
          B c factor), IZR_le in HP; try easy; try lia.
        * rewrite !mult_IZR, plus_IZR in HP.
          apply IZR_lt in B_positive, c_positive, factor_positive.
          unfold Rdiv. rewrite Rmult_comm, <- Rmult_assoc.
          apply div_le; [apply Rmult_lt_0_compat |]; lra.
        * now intros j r [?%nth_error_In _]%only_iff.
        * now intros j r ?%Hdistances.
    - pose proof (suits_sides _ _ Hsuits k Hk). rewrite <- and_assoc. split.
      + eapply randomized_valid; eauto.
      + intros P HP%packing_is_flow. rewrite <- mass_as_flow. eapply randomized_delivers; eauto.
  Qed.

  Lemma category_of_any_flow k best :
    k <> VeryShort -> occurs p (nodes i) k = true ->
    flow (requests_in p i k) (sizes (IZR B) (IZR c)) best ->
    uniform_share B c * (1 - epsilon) / 928 * mass best <= mean_size (run_category S i B c k).
  Proof.
    intros Hk Hoccurs Hbest. eapply Rle_trans.
    - apply Rmult_le_compat_r; [| now apply (share_constant (nodes i) B c) with (k := k)].
      eapply mass_nonneg, flow_nonnegative, Hbest.
    - destruct Hsolves, Hsuits. unfold run_category, category_share.
      destruct (compare_equal k VeryShort); [easy |].
      apply (randomized_delivers (requests_in p i k)) with (d := distance_bound p k);
        auto using category_distances.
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
      [apply (chance_some _ (fun _ => true) (fun k => asks (demand_of i) (of_category p k))
                                          (filter (occurs p (nodes i)) categories)) |].
    - eapply flow_nonnegative, packing_is_flow, HP.
    - intros t (r & Hr & _)%(flow_serves _ _ _ (packing_is_flow _ _ _ _ HP)) _.
      exists (category_by p (distance r)). unfold asks, of_category.
      rewrite Hr, same_refl, filter_In.
      repeat split; [apply all_categories |]. apply existsb_exists. exists (distance r).
      rewrite in_range, same_refl. apply distance_range in Hr. lia.
    - apply add_up_le. intros k [_ Hoccurs]%filter_In.
      apply le_div; [now apply (share_positive (nodes i)) |].
      rewrite chance_as_flow, <- size_filter, Rmult_comm.
      eapply Rle_trans; [apply category_spec, packing_only, HP |].
      apply independent_dominates; [apply runs_are_distributions | apply in_map, all_categories |].
      intros. now apply IZR_le, largest_size.
  Qed.
End Ratio.
End Tuned.
