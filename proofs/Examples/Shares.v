(** The parameters and the shares of Theorem 1, to three digits. They are real numbers, which cannot
    be extracted. So a test has Coq prove, with these tactics, the values that the Python
    computes. *)

From Pktref Require Export Paper.Polynomial.Guarantee.
Local Open Scope R_scope.

Lemma log_between x low high :
  exp (IZR low / 300000) <= x <= exp (IZR high / 300000) ->
  IZR low / 100000 <= 3 * ln x <= IZR high / 100000.
Proof.
  intros [Hlow Hhigh]. pose proof (exp_pos (IZR low / 300000)).
  apply ln_le_iff in Hhigh; [| lra]. apply le_ln in Hlow. lra.
Qed.

(** Adds the fact that the threshold of category [k] lies between two multiples of 10^-5. *)
Ltac threshold n k low high :=
  assert (IZR low / 100000 <= d_max n k <= IZR high / 100000)
    by (apply log_between; enclose_exp low 300000%Z; enclose_exp high 300000%Z; cbn [d_max] in *;
        change (Z.max 2 n) with n in *; lra).

Lemma parameters_are n k h L :
  IZR h - 1 < d_min n k <= IZR h -> IZR L <= 2 * d_max n k < IZR L + 1 ->
  half_side n k = h /\ max_length n k = L.
Proof.
  intros Hh HL. split; [| now apply floor_is]. unfold half_side, ceiling_of.
  rewrite (floor_is (- h)); [lia | rewrite opp_IZR; lra].
Qed.

Ltac parameters n := apply parameters_are; cbn [d_min]; try change (d_max n Long) with (IZR n); lra.

Section Share.
  Context {tune : tuning}.

  (** The floors of 8, 2 and 6 times lambda H: the edge limit, and the two means. *)
  Variables B c h L limit on_edge in_tile : Z.
  Let H := (h * Z.min B c)%Z.

  Definition loss_at (l : R) : R :=
    IZR (most_sketch_edges h L) *
    moment_bound (2 * l * IZR H) limit (Z.to_nat (limit - Z.min limit on_edge)) +
    moment_bound (3 * (2 * l * IZR H)) H (Z.to_nat (H - Z.min H in_tile)).

  Definition share_at (l loss quadrant : R) : R :=
    uniform_share B c * (1 - epsilon) / 12 * l * (1 - loss) * quadrant * (IZR (H - limit) / IZR H).

  Lemma share_between low high :
    (0 < B /\ 0 < c /\ 0 < h /\ 0 <= L /\ 0 <= limit < H /\ 0 <= on_edge /\ 0 <= in_tile)%Z ->
    IZR limit <= 8 * lambda * IZR H < IZR limit + 1 ->
    IZR on_edge <= 2 * lambda * IZR H < IZR on_edge + 1 ->
    IZR in_tile <= 6 * lambda * IZR H < IZR in_tile + 1 ->
    loss_at 0.065485 <= 1 /\
    low <= share_at 0.06548 (loss_at 0.065485) 0.9305 /\
    share_at 0.065485 (loss_at 0.06548) 0.9307 <= high ->
    edge_limit (Z.min B c) h = limit /\ low <= randomized_share B c h L <= high.
  Proof.
    intros (HB & Hc & Hh & HL & Hlimit & ? & ?) Hfloor Hedge Htile (Hloss & Hlow & Hhigh).
    pose proof lambda_digits. pose proof quadrant_survival_digits.
    assert (0 < IZR H) by (apply IZR_lt; lia). assert (Elimit : edge_limit (Z.min B c) h = limit).
    { apply floor_is. rewrite edge_mean_eq. change (tile_limit _ _) with H. lra. }
    assert (Hmonotone : forall l l', 0 <= l <= l' -> loss_at l <= loss_at l').
    { intros l l' Hl.
      apply Rplus_le_compat; [apply Rmult_le_compat_l |];
        try (apply moment_bound_monotone; [nra | lia]).
      apply IZR_le, Z.add_nonneg_nonneg; [apply Z.div_pos |]; lia. }
    assert (loss_at 0.06548 <= loss_at lambda <= loss_at 0.065485)
      by (split; apply Hmonotone; lra).
    assert (Eloss : filter_loss (Z.min B c) h L = loss_at lambda).
    { unfold filter_loss, tail_bound. rewrite Elimit, edge_mean_eq. change (tile_limit _ _) with H.
      now rewrite (floor_is on_edge), (floor_is in_tile) by lra. }
    replace (randomized_share B c h L) with (share_at lambda (loss_at lambda) quadrant_survival).
    2: { unfold randomized_share, share_at, filter_survival, side_survival, side_limit.
         rewrite Eloss, Elimit, Rmax_right by lra. change (tile_limit _ _) with H. lra. }
    destruct (uniform_share_spec B c HB Hc) as [? _].
    assert (0 <= uniform_share B c * (1 - epsilon)) by (pose proof epsilon_range; nra).
    assert (0 <= IZR (H - limit) / IZR H)
      by (apply le_div; [| rewrite Rmult_0_l; apply IZR_le; lia]; easy).
    repeat split; [easy | apply (Rle_trans _ _ _ Hlow) | refine (Rle_trans _ _ _ _ Hhigh)];
      (apply Rmult_le_compat_r; [easy |]);
      do 3 (apply Rmult_le_compat; [repeat (lra || apply Rmult_le_pos) .. | | lra]); lra.
  Qed.
End Share.

Ltac compute_integers :=
  repeat match goal with
  | |- context [IZR (?f ?x ?y)] => let n := eval vm_compute in (f x y) in change (f x y) with n
  | |- context [Z.to_nat ?x] => let n :=
  eval vm_compute in (Z.to_nat x) in change (Z.to_nat x) with n
  end.

Ltac share tune limit on_edge in_tile :=
  pose proof (@lambda_digits tune); apply (@share_between tune _ _ _ _ limit on_edge in_tile);
  [lia | unfold share_at, loss_at, moment_bound, uniform_share;
         cbn [epsilon paper_tuning rational_tuning]; compute_integers; lra ..].

(** A ratio is a sum of the inverses of shares. *)
Lemma inverse_between low x high : low <= x <= high -> 0 < low -> / high <= / x <= / low.
Proof. intros Hx Hlow. split; apply Rinv_le_contravar; lra. Qed.

(** Long requests on 64 nodes, with B = c = 2: the 493 of docs/guarantee.md. *)
Example long_parameters : half_side 64 Long = 13%Z /\ max_length 64 Long = 128%Z.
Proof. threshold 64%Z Medium 1247660%Z 1247670%Z. parameters 64%Z. Qed.

Example long_share :
  edge_limit 2 13 = 13%Z /\ 1 / 493.5 <= randomized_share 2 2 13 128 <= 1 / 492.5.
Proof.
  change (edge_limit 2) with (edge_limit (Z.min 2 2)).
  share paper_tuning 13%Z 3%Z 10%Z.
Qed.
