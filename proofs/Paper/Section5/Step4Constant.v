(** The filter keeps at least 0.447, for every tile side from 10 on. *)

From Pktref Require Export Paper.Section5.Step4Filter.
Local Open Scope R_scope.

Section Tuned.
Context {tune : tuning}.

(** Chernoff's bound at z = 4 for a sketch edge, and at z = e for the last tile. *)
Lemma loss_by_chernoff gamma h L :
  (0 < gamma)%Z -> (0 < h)%Z -> IZR L <= 2 * exp (IZR h / 3) ->
  let H := IZR (tile_limit gamma h) in
  filter_loss gamma h L <= 4 * exp ((IZR h - H) / 3) / IZR h + 8 * exp (- H / 3) + exp (- 0.32 * H).
Proof.
  intros Hgamma Hh HL H. destruct (limits_spec gamma h Hgamma Hh) as (Hmean & Hlimits & _).
  assert (0 <= H) by (apply IZR_le; lia). pose proof (IZR_lt _ _ Hh). pose proof ln_2_digits.
  assert (Hfour : exp (ln 2 + ln 2) = 4) by (rewrite exp_plus, exp_ln; lra).
  assert (Hedge : tail_bound (edge_mean gamma h) (edge_limit gamma h) <= 4 * exp (- H / 3)).
  { eapply Rle_trans; [apply (tail_under_chernoff _ _ (ln 2 + ln 2)); easy || lra |].
    rewrite Hfour. rewrite <- Hfour at 2. rewrite <- exp_plus. apply exp_le.
    destruct (floor_spec (4 * edge_mean gamma h)) as [_ Hfloor].
    fold (edge_limit gamma h) in Hfloor.
    assert (H / 3 <= edge_mean gamma h * (8 * ln 2 - 3)); [| nra].
    rewrite <- beta_3, edge_mean_eq. fold H. destruct lambda_range as [Hlow _]. nra. }
  assert (Htile : tail_bound (3 * edge_mean gamma h) (tile_limit gamma h) <= exp (- 0.32 * H)).
  { eapply Rle_trans; [apply (tail_under_chernoff _ _ 1); lia || lra |]. apply exp_le.
    rewrite edge_mean_eq. fold H. pose proof lambda_digits. pose proof e_digits.
    assert (6 * lambda * (exp 1 - 1) <= 0.68) by nra. nra. }
  assert (Hedges : IZR (most_sketch_edges h L) - 2 <= exp (IZR h / 3) / IZR h).
  { apply le_div; [easy |]. assert (E : ((most_sketch_edges h L - 2) * (2 * h) <= L)%Z).
    { unfold most_sketch_edges. pose proof (Z.mul_div_le (L + 2 * h - 1) (2 * h)). lia. }
    apply IZR_le in E. rewrite !mult_IZR, minus_IZR in E. lra. }
  replace ((IZR h - H) / 3) with (IZR h / 3 + - H / 3) by lra. rewrite exp_plus. unfold filter_loss.
  pose proof (tail_bound_nonneg _ _ Hmean (proj1 Hlimits)).
  assert (0 <= exp (IZR h / 3) / IZR h)
    by (apply le_div; [| pose proof (exp_pos (IZR h / 3))]; lra). nra.
Qed.

(** The paper's 1 - O(1 / k). *)
Lemma filter_survival_rate gamma h L :
  (0 < gamma)%Z -> (0 < h)%Z -> IZR L <= 2 * exp (IZR h / 3) ->
  1 - 64 / IZR (2 * h) <= filter_survival gamma h L.
Proof.
  intros Hgamma Hh HL. eapply Rle_trans; [| apply Rmax_r].
  pose proof (loss_by_chernoff gamma h L Hgamma Hh HL) as Hloss. cbv zeta in Hloss.
  assert (IZR h <= IZR (tile_limit gamma h)) by (apply IZR_le; unfold tile_limit; nia).
  set (K := IZR (tile_limit gamma h)) in *. apply IZR_lt in Hh.
  assert (Hsmall : forall rate x, 0 < rate -> x <= - rate * IZR h -> exp x * rate <= / IZR h).
  { intros rate x ? ?. rewrite <- (Rmult_1_l (/ _)). apply le_div; [easy |].
    rewrite <- exp_0, <- (Rplus_opp_r x), exp_plus. pose proof (exp_ineq1_le (- x)).
    pose proof (exp_pos x). nra. }
  pose proof (Hsmall (1 / 3) (- K / 3) ltac:(lra) ltac:(lra)).
  pose proof (Hsmall 0.32 (- 0.32 * K) ltac:(lra) ltac:(lra)).
  assert (exp ((IZR h - K) / 3) <= 1) by (rewrite <- exp_0; apply exp_le; lra).
  pose proof (Rinv_0_lt_compat _ Hh).
  replace (64 / _) with (32 * / IZR h) by (rewrite mult_IZR; field; lra). unfold Rdiv in *. nra.
Qed.

Lemma loss_of_large_tiles gamma h L :
  (0 < gamma)%Z -> (5 <= h)%Z -> (2 <= gamma \/ 12 <= h)%Z -> IZR L <= 2 * exp (IZR h / 3) ->
  filter_loss gamma h L <= 0.553.
Proof.
  intros Hgamma Hh Hlarge HL. eapply Rle_trans; [apply loss_by_chernoff; easy || lia |].
  pose proof (IZR_le _ _ Hh). set (K := IZR (tile_limit gamma h)).
  destruct Hlarge as [Hwide | Hlong].
  - assert (2 * IZR h <= K) by (rewrite <- mult_IZR; apply IZR_le; unfold tile_limit; nia).
    assert (exp ((IZR h - K) / 3) <= exp (-5 / 3)) by (apply exp_le; lra).
    assert (exp (- K / 3) <= exp (-10 / 3)) by (apply exp_le; lra).
    assert (exp (- 0.32 * K) <= exp (-10 / 4)) by (apply exp_le; lra).
    enclose_exp (-5)%Z 3%Z. enclose_exp (-10)%Z 3%Z. enclose_exp (-10)%Z 4%Z.
    assert (4 * exp ((IZR h - K) / 3) / IZR h <= 0.16) by (apply div_le; lra). lra.
  - assert (IZR h <= K) by (apply IZR_le; unfold tile_limit; nia). apply IZR_le in Hlong.
    assert (exp ((IZR h - K) / 3) <= 1) by (rewrite <- exp_0; apply exp_le; lra).
    assert (exp (- K / 3) <= exp (-12 / 3)) by (apply exp_le; lra).
    assert (exp (- 0.32 * K) <= exp (-10 / 3)) by (apply exp_le; lra).
    enclose_exp (-12)%Z 3%Z. enclose_exp (-10)%Z 3%Z.
    assert (4 * exp ((IZR h - K) / 3) / IZR h <= 1 / 3) by (apply div_le; lra). lra.
Qed.

(** For gamma = 1 and a small tile we name the longest path, the edge limit, and the two moments. *)
Lemma loss_of_small_tile h longest limit i j L :
  IZR L <= 2 * exp (IZR h / 3) ->
  (0 < h /\ 0 <= longest /\ Z.of_nat i <= limit /\ Z.of_nat j <= h)%Z ->
  2 * exp (IZR h / 3) < IZR longest + 1 -> IZR limit <= 8 * lambda * IZR h < IZR limit + 1 ->
  IZR (most_sketch_edges h longest) * moment_bound (0.13097 * IZR h) limit i +
  moment_bound (0.39291 * IZR h) h j <= 0.553 ->
  filter_loss 1 h L <= 0.553.
Proof.
  intros HL (Hh & Hlongest & Hi & Hj) Hbelow Hlimit. apply Rle_trans. pose proof lambda_digits.
  pose proof (IZR_lt _ _ Hh).
  unfold filter_loss, edge_limit. rewrite edge_mean_eq. unfold tile_limit.
  rewrite Z.mul_1_r, (floor_is limit) by lra.
  assert (Htail : forall m m' t n, 0 <= m <= m' -> (Z.of_nat n <= t)%Z ->
    tail_bound m t <= moment_bound m' t n).
  { intros.
    eapply Rle_trans; [now apply (tail_bound_least _ _ n) | now apply moment_bound_monotone]. }
  apply Rplus_le_compat; [| apply Htail; [nra | easy]].
  assert (L <= longest)%Z by (apply Z.lt_succ_r, lt_IZR; rewrite succ_IZR; lra).
  eapply Rle_trans;
    [apply Rmult_le_compat_r | apply Rmult_le_compat_l; [| apply Htail; [nra | easy]]].
  - apply tail_bound_nonneg; [nra | lia].
  - apply IZR_le, Z.add_le_mono_r, Z.div_le_mono; lia.
  - apply IZR_le, Z.add_nonneg_nonneg; [apply Z.div_pos |]; lia.
Qed.

Ltac small_tile h longest limit i j :=
  apply (loss_of_small_tile h longest limit i j);
  [ assumption | lia | enclose_exp h 3%Z; lra | pose proof lambda_digits; lra
    | unfold moment_bound ];
  repeat match goal with |- context [IZR (?f ?x ?y)] => let n :=
  eval vm_compute in (f x y) in change (f x y) with n end;
  lra.

Lemma filter_survival_constant gamma h L :
  (0 < gamma)%Z -> (5 <= h)%Z -> IZR L <= 2 * exp (IZR h / 3) -> 0.447 <= filter_survival gamma h L.
Proof.
  intros Hgamma Hh HL. eapply Rle_trans; [| apply Rmax_r].
  enough (filter_loss gamma h L <= 0.553) by lra.
  assert (Hcases : ((2 <= gamma \/ 12 <= h) \/ gamma = 1 /\ In h [5; 6; 7; 8; 9; 10; 11])%Z)
    by (simpl; lia).
  destruct Hcases as [| [-> [<- | [<- | [<- | [<- | [<- | [<- | [<- | []]]]]]]]]].
  - now apply loss_of_large_tiles.
  - small_tile 5%Z 10%Z 2%Z 2%nat 4%nat.
  - small_tile 6%Z 14%Z 3%Z 3%nat 4%nat.
  - small_tile 7%Z 20%Z 3%Z 3%nat 5%nat.
  - small_tile 8%Z 28%Z 4%Z 3%nat 5%nat.
  - small_tile 9%Z 40%Z 4%Z 3%nat 6%nat.
  - small_tile 10%Z 56%Z 5%Z 4%nat 7%nat.
  - small_tile 11%Z 78%Z 5%Z 4%nat 7%nat.
Qed.
End Tuned.
