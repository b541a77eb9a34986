(** Theorem 2 and Corollary 1, for variables with finitely many values. *)

From Pktref Require Export Lib.Numbers.
Local Open Scope R_scope.

Definition beta (eps : R) : R := (1 + eps) * ln (1 + eps) - eps.
Definition chernoff_bound (mean eps : R) : R := exp (- beta eps * mean).
Definition chernoff_corollary (mean alpha : R) : R :=
  Rpower (Rmin 1 (exp 1 / alpha)) (alpha * mean).

(** exp lies under its chord, since it lies over its tangent at s x. *)
Lemma exp_chord s x : 0 <= x <= 1 -> exp (s * x) <= 1 + (exp s - 1) * x.
Proof.
  intros Hx. assert (Htangent : forall y, exp (s * x) * (1 + (y - s * x)) <= exp y).
  { intros y. replace y with (s * x + (y - s * x)) at 2 by lra. rewrite exp_plus.
    apply Rmult_le_compat_l; [left; apply exp_pos | apply exp_ineq1_le]. }
  pose proof (Rmult_le_compat_l (1 - x) _ _ ltac:(lra) (Htangent 0)) as Hleft.
  pose proof (Rmult_le_compat_l x _ _ ltac:(lra) (Htangent s)). rewrite exp_0 in Hleft. lra.
Qed.

Section Chernoff.
  Context {A : Type} (X : A -> R).

  Definition in_unit_interval (d : weighted A) : Prop :=
    distribution d /\ forall x, In x (outcomes d) -> 0 <= X x <= 1.

  (** By independence, the moment generating function is a product. *)
  Lemma generating_function s ds :
    Forall in_unit_interval ds ->
    expect (independent ds) (fun xs => exp (s * add_up X xs))
    <= exp ((exp s - 1) * add_up (fun d => expect d X) ds).
  Proof.
    induction 1 as [| d ds [[Hd Hmass] HX] _ IH]; [simpl; rewrite !Rmult_0_r; lra |].
    rewrite expect_independent. cbn [add_up]. rewrite Rmult_plus_distr_l, exp_plus.
    set (rest := exp (_ * add_up _ ds)) in *. assert (0 < rest) by apply exp_pos.
    apply Rle_trans with (expect d (fun x => rest * (1 + (exp s - 1) * X x))).
    - apply expect_le; [easy |]. intros x Hx%HX%(exp_chord s).
      erewrite expect_ext by (intros; now rewrite Rmult_plus_distr_l, exp_plus).
      rewrite expect_scale. pose proof (exp_pos (s * X x)). nra.
    - rewrite expect_scale, expect_add, expect_scale, expect_const, Hmass.
      pose proof (exp_ineq1_le ((exp s - 1) * expect d X)). nra.
  Qed.

  Lemma chernoff ds mean eps :
    Forall in_unit_interval ds -> add_up (fun d => expect d X) ds <= mean -> 0 < eps ->
    chance (independent ds) (fun xs => at_most ((1 + eps) * mean) (add_up X xs))
    <= chernoff_bound mean eps.
  Proof.
    intros Hds Hmean Heps. set (s := ln (1 + eps)).
    assert (Hs : 0 <= s) by (apply le_ln; rewrite exp_0; lra).
    eapply Rle_trans;
      [apply (markov _ _ (fun xs => exp (s * add_up X xs)) (exp (s * ((1 + eps) * mean)))) |].
    - apply distribution_independent. revert Hds. apply Forall_impl. now intros d [].
    - apply exp_pos.
    - intros xs _. split; [left; apply exp_pos |].
      destruct (at_most_spec ((1 + eps) * mean) (add_up X xs));
        [intros _; apply exp_le; nra | easy].
    - apply div_le; [apply exp_pos |]. eapply Rle_trans; [now apply generating_function |].
      unfold chernoff_bound, beta. rewrite <- exp_plus. apply exp_le. unfold s. rewrite exp_ln; nra.
  Qed.
End Chernoff.

Lemma corollary_is_weaker mean alpha :
  0 <= mean -> 1 < alpha -> chernoff_bound mean (alpha - 1) <= chernoff_corollary mean alpha.
Proof.
  intros Hmean Halpha. unfold chernoff_bound, chernoff_corollary, beta, Rpower. apply exp_le.
  replace (1 + (alpha - 1)) with alpha by lra.
  assert (Hinverse : 0 < / alpha) by (apply Rinv_0_lt_compat; lra). apply Rmin_case.
  - apply ln_tangent in Hinverse. rewrite ln_Rinv in Hinverse by lra. rewrite ln_1.
    assert (alpha * / alpha = 1) by (field; lra). assert (alpha - 1 <= alpha * ln alpha) by nra.
    nra.
  - unfold Rdiv. rewrite ln_mult, ln_exp, ln_Rinv; auto using exp_pos; lra.
Qed.

Lemma chernoff_by_factor {A} (X : A -> R) ds mean alpha :
  Forall (in_unit_interval X) ds -> add_up (fun d => expect d X) ds <= mean -> 1 < alpha ->
  chance (independent ds) (fun xs => at_most (alpha * mean) (add_up X xs))
  <= chernoff_bound mean (alpha - 1).
Proof.
  intros Hds Hmean Halpha. replace (alpha * mean) with ((1 + (alpha - 1)) * mean) by lra.
  apply chernoff; [easy | easy | lra].
Qed.

Lemma mean_nonneg {A} (X : A -> R) ds :
  Forall (in_unit_interval X) ds -> 0 <= add_up (fun d => expect d X) ds.
Proof.
  rewrite Forall_forall. intros Hds. apply add_up_nonneg. intros d [[Hd _] HX]%Hds.
  apply expect_nonneg; [easy | now intros x ?%HX].
Qed.

Lemma corollary_holds {A} (X : A -> R) ds mean alpha :
  Forall (in_unit_interval X) ds -> add_up (fun d => expect d X) ds <= mean -> 0 < alpha ->
  chance (independent ds) (fun xs => at_most (alpha * mean) (add_up X xs))
  <= Rpower (exp 1 / alpha) (alpha * mean).
Proof.
  intros Hds Hmean Halpha. pose proof (mean_nonneg X ds Hds). pose proof e_digits.
  assert (0 < exp 1 / alpha) by (apply Rdiv_lt_0_compat; lra). destruct (Rlt_le_dec 1 alpha).
  - eapply Rle_trans; [now apply chernoff_by_factor |].
    eapply Rle_trans; [apply corollary_is_weaker; lra |].
    apply Rle_Rpower_l; [nra | split; [apply Rmin_pos; lra | apply Rmin_r]].
  - destruct (distribution_independent ds) as [Hn Hone];
      [revert Hds; apply Forall_impl; now intros d [] |].
    apply Rle_trans with 1; [rewrite <- Hone; now apply (chance_le _ _ (fun _ => true)) |].
    rewrite <- (Rpower_O (exp 1 / alpha)) at 1 by easy. apply Rle_Rpower; [apply le_div |]; nra.
Qed.
