(** A tail bound that is sharper than Chernoff's: Markov's inequality on the best factorial
    moment. *)

From Pktref Require Export Paper.Section5.Draws.

(** x (x - 1) ... (x - j + 1) *)
Fixpoint falling (x : Z) (j : nat) : Z := match j with O => 1 | S j => x * falling (x - 1) j end.

Definition moment_bound (mean : R) (t : Z) (j : nat) : R := (mean ^ j / IZR (falling t j))%R.

(** Bounds the chance of [t] or more independent events, where [mean] are expected. *)
Definition tail_bound (mean : R) (t : Z) : R :=
  moment_bound mean t (Z.to_nat (t - Z.min t (floor_of mean))).

Lemma falling_last x j : falling x (S j) = falling x j * (x - Z.of_nat j).
Proof.
  revert x. induction j as [| j IH]; intros x; [cbn [falling]; lia |].
  change (x * falling (x - 1) (S j) = x * falling (x - 1) j * (x - Z.of_nat (S j))). rewrite IH.
  lia.
Qed.

Lemma falling_succ x j : falling (1 + x) (S j) = falling x (S j) + Z.of_nat (S j) * falling x j.
Proof. rewrite (falling_last x). cbn [falling]. replace (1 + x - 1) with x; lia. Qed.

Lemma falling_positive x j : Z.of_nat j <= x -> 0 < falling x j.
Proof. induction j; intros; [easy |]. rewrite falling_last. nia. Qed.

Lemma falling_monotone j x y : 0 <= x <= y -> 0 <= falling x j <= falling y j.
Proof.
  revert x y. induction j as [| j IH]; intros x y Hxy; cbn [falling]; [lia |].
  pose proof (IH (x - 1) (y - 1)). pose proof (IH (y - 1) (y - 1)).
  destruct (Z.eq_dec x 0) as [-> |]; [destruct (Z.eq_dec y 0) as [-> |] |]; nia.
Qed.

Lemma falling_factorial t j :
  (j <= t)%nat -> falling (Z.of_nat t) j * Z.of_nat (fact (t - j)) = Z.of_nat (fact t).
Proof.
  induction j as [| j IH]; intros Hj; [rewrite Nat.sub_0_r; cbn [falling]; lia |].
  rewrite <- IH, falling_last by lia. replace (t - j)%nat with (S (t - S j)) by lia.
  rewrite fact_simpl, Nat2Z.inj_mul.
  replace (Z.of_nat (S (t - S j))) with (Z.of_nat t - Z.of_nat j); lia.
Qed.

Local Open Scope R_scope.

Lemma power_tangent m p j : 0 <= m -> 0 <= p -> m ^ S j + p * INR (S j) * m ^ j <= (p + m) ^ S j.
Proof.
  intros Hm Hp. induction j as [| j IH]; [simpl; lra |].
  apply (Rmult_le_compat_l (p + m)) in IH; [| lra]. rewrite (S_INR (S j)). cbn [pow] in *.
  assert (0 <= p * p * INR (S j) * m ^ j)
    by (repeat apply Rmult_le_pos; auto using pos_INR, pow_le). lra.
Qed.

(** The expected number of ways to pick j of the events, in order, is at most mean^j. *)
Lemma factorial_moment {A} (ds : list (weighted A)) p j :
  Forall die ds ->
  expect (draw ds) (fun o => IZR (falling (count p o) j)) <= chance (concat ds) p ^ j.
Proof.
  intros Hds. revert j. induction Hds as [| d ds Hd Hds IH]; intros [| j].
  1, 2: rewrite expect_draw_nil; cbn; lra.
  { apply Req_le, distribution_draw. now constructor. }
  destruct Hd as [Hd _]. unfold chance at 1. cbn [concat]. rewrite expect_draw, expect_app.
  fold (chance d p) (chance (concat ds) p).
  set (moment := fun j => expect (draw ds) (fun o => IZR (falling (count p o) j))).
  rewrite (expect_ext d _ (fun x => moment (S j) + INR (S j) * moment j * indicator (p x))).
  - rewrite expect_add, expect_const, expect_scale. fold (chance d p) (moment (S j)).
    eapply Rle_trans; [| apply power_tangent; auto using chance_nonneg, nonnegative_dice].
    assert (Hnext : moment (S j) <= _) by apply (IH (S j)).
    assert (Hthis : moment j <= _) by apply (IH j).
    apply (Rmult_le_compat_l (chance d p * INR (S j))) in Hthis; [lra |].
    apply Rmult_le_pos; auto using chance_nonneg, pos_INR.
  - intros x _. rewrite (Rmult_comm _ (indicator _)), <- Rmult_assoc. unfold moment.
    rewrite <- expect_scale, <- expect_add. apply expect_ext. intros o _. rewrite count_cons.
    destruct (p x); cbn [Z.b2z indicator]; [| rewrite Z.add_0_l; lra].
    rewrite falling_succ, plus_IZR, mult_IZR, <- INR_IZR_INZ. lra.
Qed.

Lemma tail_index mean t : 0 <= mean -> (0 <= t)%Z -> (0 <= Z.min t (floor_of mean) <= t)%Z.
Proof. intros ?%(floor_iff 0). lia. Qed.

Lemma moment_bound_monotone m m' t j :
  0 <= m <= m' -> (Z.of_nat j <= t)%Z -> 0 <= moment_bound m t j <= moment_bound m' t j.
Proof.
  intros Hm Hj%falling_positive%IZR_lt%Rinv_0_lt_compat. unfold moment_bound.
  pose proof (pow_incr m m' j Hm). pose proof (pow_le m j (proj1 Hm)). nra.
Qed.

Lemma tail_bound_holds {A} (ds : list (weighted A)) p mean t :
  Forall die ds -> chance (concat ds) p <= mean -> (0 <= t)%Z ->
  chance (draw ds) (fun o => (t <=? count p o)%Z) <= tail_bound mean t.
Proof.
  intros Hds Hmean Ht. pose proof (chance_nonneg _ p (nonnegative_dice _ Hds)).
  pose proof (tail_index mean t ltac:(lra) Ht). unfold tail_bound. set (j := Z.to_nat _).
  assert (Hj : 0 < IZR (falling t j)) by (apply IZR_lt, falling_positive; lia).
  eapply Rle_trans;
    [apply (markov _ _ (fun o => IZR (falling (count p o) j)) (IZR (falling t j))) |].
  - now apply distribution_draw.
  - easy.
  - intros o _. pose proof (count_nonneg p o).
    split; intros; apply IZR_le;
      [apply (falling_monotone j _ (count p o)) | apply falling_monotone]; lia.
  - apply Rmult_le_compat_r; [now left; apply Rinv_0_lt_compat |].
    eapply Rle_trans; [now apply factorial_moment | now apply pow_incr].
Qed.

(** One more factor multiplies the bound by mean / (t - j): it falls, and then it rises. *)
Lemma tail_bound_least mean t j :
  0 <= mean -> (Z.of_nat j <= t)%Z -> tail_bound mean t <= moment_bound mean t j.
Proof.
  intros Hmean Hj. pose proof (tail_index mean t Hmean ltac:(lia)) as Hindex.
  unfold tail_bound. set (best := Z.to_nat _). destruct (floor_spec mean) as [Hbelow Habove].
  assert (Hstep : forall i, (Z.of_nat i < t)%Z ->
    0 <= moment_bound mean t i /\ 0 < IZR (t - Z.of_nat i) /\
    moment_bound mean t (S i) * IZR (t - Z.of_nat i) = moment_bound mean t i * mean).
  { intros i Hi. split; [apply (moment_bound_monotone _ mean); [lra | lia] |].
    split; [apply IZR_lt; lia |].
    pose proof (falling_positive t i). unfold moment_bound. rewrite falling_last, mult_IZR.
    cbn [pow].
    field. split; apply not_0_IZR; lia. }
  destruct (le_ge_dec best j) as [Hle | Hge].
  - induction Hle as [| j Hle IH]; [lra |]. specialize (IH ltac:(lia)).
    destruct (Hstep j ltac:(lia)) as (? & ? & ?).
    assert (IZR (t - Z.of_nat j) <= IZR (floor_of mean)) by (apply IZR_le; lia).
    assert (moment_bound mean t j <= moment_bound mean t (S j)) by nra. lra.
  - enough (E : forall i, (j <= i)%nat -> (i <= best)%nat ->
      moment_bound mean t i <= moment_bound mean t j) by now apply E.
    induction 1 as [| i Hle IH]; intros Hi; [lra |]. specialize (IH ltac:(lia)).
    destruct (Hstep i ltac:(lia)) as (? & ? & ?).
    assert (IZR (floor_of mean) + 1 <= IZR (t - Z.of_nat i))
      by (rewrite <- plus_IZR; apply IZR_le; lia).
    assert (moment_bound mean t (S i) <= moment_bound mean t i) by nra. lra.
Qed.

Lemma tail_bound_nonneg mean t : 0 <= mean -> (0 <= t)%Z -> 0 <= tail_bound mean t.
Proof.
  intros Hm Ht. pose proof (tail_index mean t Hm Ht).
  apply (moment_bound_monotone _ mean); [lra | lia].
Qed.

Lemma exp_above_series x n : 0 <= x -> E1 x n <= exp x.
Proof.
  intros Hx. apply growing_ineq; [| apply E1_cvg]. intros m. unfold E1. rewrite tech5.
  pose proof (Rinv_0_lt_compat _ (INR_fact_lt_0 (S m))). pose proof (pow_le x (S m) Hx). nra.
Qed.

(** Expand z^t and exp(mean (z - 1)) in powers of z - 1, for z = exp s, and compare term by term. *)
Lemma tail_under_chernoff mean t s :
  0 <= mean -> (0 <= t)%Z -> 0 <= s -> tail_bound mean t <= exp (mean * (exp s - 1) - IZR t * s).
Proof.
  intros Hmean [n ->]%Z_of_nat_complete Hs. pose proof (exp_ineq1_le s).
  unfold Rminus at 1. rewrite exp_plus, exp_Ropp. apply le_div; [apply exp_pos |].
  rewrite <- INR_IZR_INZ, <- exp_pow. replace (exp s) with (exp s - 1 + 1) at 1 by lra.
  rewrite binomial, scal_sum. eapply Rle_trans; [| apply (exp_above_series _ n); nra].
  apply sum_Rle. intros j Hj. rewrite pow1, Rpow_mult_distr.
  pose proof (falling_positive (Z.of_nat n) j ltac:(lia)) as Hfalling%IZR_lt.
  pose proof (f_equal IZR (falling_factorial n j Hj)) as E. rewrite mult_IZR, <- !INR_IZR_INZ in E.
  pose proof (INR_fact_lt_0 j). pose proof (INR_fact_lt_0 (n - j)).
  apply Rle_trans with (C n j * (exp s - 1) ^ j * 1 * moment_bound mean (Z.of_nat n) j).
  - apply Rmult_le_compat_l; [| apply tail_bound_least; [easy | lia]].
    rewrite Rmult_1_r. apply Rmult_le_pos; [| apply pow_le; lra]. apply le_div; [nra |].
    rewrite Rmult_0_l. apply pos_INR.
  - apply Req_le. unfold C, moment_bound. rewrite <- E. field. lra.
Qed.
