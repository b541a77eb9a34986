(** Theorem 1 for the algorithm in whole numbers. Its solvers meet the theorem's hypothesis, and
    with fair dice it has the law of [best_of_four]. *)

From Coq Require Import Permutation.
From Pktref Require Import Lib.Loops.
From Pktref Require Export Paper.Polynomial.Whole.
Local Open Scope R_scope.

#[local, refine] Instance rational_tuning : tuning | 0 :=
  { lambda := 48 / 733; epsilon := 11 / 16 }.
Proof.
  - pose proof ln_2_digits. rewrite beta_3. lra.
  - lra.
Defined.

Definition whole_ratio (n B c : Z) : R :=
  @ratio rational_tuning (whole_dimensions n) (tile_factor (top_distance n VeryShort)) n B c.

Lemma whole_factor_range n : (1 <= tile_factor (top_distance n VeryShort) <= 15)%Z.
Proof. apply tile_factor_range. pose proof (top_distance_positive n VeryShort). lia. Qed.

Lemma whole_ratio_bounded n B c :
  (0 < B)%Z -> (0 < c)%Z ->
  whole_ratio n B c <= 120 * (IZR B + IZR c) / IZR c + 8909 * (IZR (Z.max B c) / IZR (Z.min B c)).
Proof.
  intros HB Hc. destruct (whole_factor_range n) as [Hlow Hhigh%IZR_le].
  eapply Rle_trans; [apply ratio_bounded; auto using whole_dimensions_suit; lia |].
  assert (0 <= IZR (Z.max B c) / IZR (Z.min B c))
    by (apply Rlt_le, Rdiv_lt_0_compat; apply IZR_lt; lia).
  apply IZR_lt in HB, Hc. assert (0 < (IZR B + IZR c) / IZR c) by (apply Rdiv_lt_0_compat; lra).
  cbn [epsilon rational_tuning]. unfold Rdiv in *. nra.
Qed.

Lemma whole_ratio_constant n B c K :
  (0 < B <= K * c)%Z -> (0 < c <= K * B)%Z -> whole_ratio n B c <= 9029 * IZR K + 120.
Proof.
  intros HB Hc. eapply Rle_trans; [now apply whole_ratio_bounded |].
  assert (IZR (Z.max B c) / IZR (Z.min B c) <= IZR K)
    by (apply div_le; [apply IZR_lt | rewrite <- mult_IZR; apply IZR_le]; lia).
  assert ((IZR B + IZR c) / IZR c <= IZR K + 1); [| lra].
  destruct HB as [_ HB%IZR_le]. rewrite mult_IZR in HB. apply div_le; [now apply IZR_lt | lra].
Qed.

Lemma edge_limit_is_whole gamma h : edge_limit gamma h = whole_edge_limit gamma h.
Proof.
  apply floor_is. rewrite edge_mean_eq. change lambda with (48 / 733). unfold tile_limit.
  set (q := whole_edge_limit gamma h).
  assert (Hq : (733 * q <= 384 * (h * gamma) < 733 * q + 733)%Z)
    by (unfold q, whole_edge_limit; Z.div_mod_to_equations; lia).
  destruct Hq as [Hlow%IZR_le Hhigh%IZR_lt]. rewrite ?plus_IZR, !mult_IZR in *. lra.
Qed.

Lemma expect_permutation {A} (d d' : weighted A) f : Permutation d d' -> expect d f = expect d' f.
Proof. induction 1 as [| [] | [] [] |]; simpl; lra. Qed.

Lemma near_best_permutation rs gamma L F F' :
  Permutation F' F -> near_best rs gamma L F -> near_best rs gamma L F'.
Proof.
  intros E [[[Hpositive Hserves Hdemands Hfits] Hwithin] Hbest].
  pose proof (fun t => Permutation_in t (Permutation_map snd E)) as Hin.
  unfold near_best, mass. setoid_rewrite (expect_permutation F' F _ E).
  split; [split; [split |] | apply Hbest]; unfold amount, flow_on, chance.
  - intros w t ?%(Permutation_in _ E). eauto.
  - auto.
  - intros j. rewrite (expect_permutation _ _ _ E). apply Hdemands.
  - intros e. rewrite (expect_permutation _ _ _ E). apply Hfits.
  - now intros t ?%Hin%Hwithin.
Qed.

Lemma category_denominator n k : (0 < flow_denominator 16 (length_bound (whole_dimensions n) k))%Z.
Proof.
  pose proof (suits_lengths _ _ (whole_dimensions_suit n) k). set (L := length_bound _ k) in *.
  pose proof (Z.log2_up_pos (L + 1)). unfold flow_denominator, length_bits. lia.
Qed.

Lemma indices_listed p i k j : requests_in p i k j <> None -> In j (seq 0 (length (requests i))).
Proof.
  intros Hj. apply in_seq. split; [lia |]. apply nth_error_Some. intros E. apply Hj.
  unfold requests_in, only, demand_of. now rewrite E.
Qed.

Section Instance.
  Variables (i : instance) (B c : Z).
  Hypothesis Hformed : well_formed i.
  Hypothesis B_positive : (0 < B)%Z.
  Hypothesis c_positive : (0 < c)%Z.
  Let p := whole_dimensions (nodes i).
  Let gamma := Z.min B c.
  Let Hsuits : suits p (nodes i) := whole_dimensions_suit (nodes i).

  Definition category_flow (k : category) : weighted trip :=
    as_fractions (flow_denominator 16 (length_bound p k)) (category_units i B c k).

  Definition plain_solvers : solvers :=
    {| solve_tile := very_short_solver i B c;
       solve_flow := category_flow;
       solve_quadrants k :=
         augmenting_exits (best_class (half_tile p k) (category_flow k)) gamma |}.

  Lemma category_flow_near_best k :
    near_best (requests_in p i k) gamma (length_bound p k) (category_flow k).
  Proof.
    eapply near_best_permutation; [do 2 apply Permutation_map; apply sort_permutation |].
    pose proof (suits_lengths _ _ Hsuits k). assert (0 < IZR gamma) by (apply IZR_lt; lia).
    destruct (unit_flow_near_best gamma (length_bound p k) (requests_in p i k)
                (seq 0 (length (requests i))) (flow_capacity gamma)) as (Hflow & Hwithin & Hbest);
      [lia | lia | | unfold flow_capacity; change lambda with (48 / 733); lra |].
    - apply indices_listed.
    - split; [now split |]. intros F [HF HL]. eapply Rle_trans; [| now apply (Hbest F)].
      cbn [epsilon rational_tuning]. lra.
  Qed.

  Lemma category_input k :
    k <> VeryShort ->
    let g := best_class (half_tile p k) (category_flow k) in
    class_input (requests_in p i k) g gamma (length_bound p k) (class_flow (category_flow k) g).
  Proof.
    intros Hk. apply best_class_input with (d := distance_bound p k);
      auto using category_flow_near_best, category_distances; now apply Hsuits.
  Qed.

  Lemma plain_solvers_solve :
    solves p (tile_factor (top_distance (nodes i) VeryShort)) plain_solvers i B c.
  Proof.
    split.
    - apply tile_solver_solves.
      + pose proof (suits_lengths _ _ Hsuits VeryShort). fold p. lia.
      + intros []; simpl; lia.
    - intros k _. apply category_flow_near_best.
    - intros k Hinput%category_input P HP. apply augmenting_exits_most.
      + apply Hinput.
      + lia.
      + apply (part_NoDup key _ P), (rounded_keys _ _ _ (input_flow _ _ _ _ _ Hinput) _ HP).
        apply part_filter.
      + intros t [Ht _]%filter_In. apply (rounded_paths _ _ _ _ _ _ _ Hinput HP Ht).
  Qed.

  Lemma category_class k :
    best_class (half_tile p k) (category_flow k) =
    fullest_class (half_tile p k) (category_units i B c k).
  Proof. apply fullest_is_best, category_denominator. Qed.

  Lemma category_rounding k g :
    alike (law (roll_requests (flow_denominator 16 (length_bound p k))
                              (class_units (category_units i B c k) g)))
          (round_flow (class_flow (category_flow k) g)).
  Proof.
    pose proof (flow_part _ _ _ (fun t => in_class g (origin t))
                          (proj1 (proj1 (category_flow_near_best k)))) as HF.
    unfold class_flow, category_flow in *. rewrite part_of_units in *.
    eapply rounding_alike, HF. apply category_denominator.
  Qed.

  Lemma category_alike k :
    alike (law (roll_category i B c k)) (run_category p plain_solvers i B c k).
  Proof.
    unfold roll_category, run_category. destruct (compare_equal k VeryShort); [easy |].
    unfold roll_randomized, finish_randomized, finish_rounded.
    cbn [plain_solvers solve_flow solve_quadrants].
    rewrite edge_limit_is_whole, (tilings_half _ _ (best_class_listed _ _)), category_class.
    apply alike_mapped, category_rounding.
  Qed.

  Hypothesis Hplain : plain i B c.

  Lemma algorithm_alike : alike (law (paper_algorithm i)) (best_of_four p plain_solvers i B c).
  Proof.
    unfold paper_algorithm. destruct Hplain as [-> -> _ _ _ _].
    apply alike_mapped, alike_in_turn. intros k _. apply category_alike.
  Qed.

  Lemma algorithm_valid s : In s (outcomes (law (paper_algorithm i))) -> valid i s.
  Proof.
    intros Hs%(alike_outcomes _ _ _ algorithm_alike). pose proof (whole_factor_range (nodes i)).
    revert s Hs. eapply best_of_four_valid; try apply plain_solvers_solve; easy || lia.
  Qed.

  Lemma algorithm_ratio best :
    valid i best ->
    IZR (throughput i best)
    <= whole_ratio (nodes i) B c * expect (law (paper_algorithm i)) (fun s => IZR (throughput i s)).
  Proof.
    rewrite algorithm_alike. pose proof (whole_factor_range (nodes i)).
    apply best_of_four_ratio; try apply plain_solvers_solve; easy || lia.
  Qed.
End Instance.
