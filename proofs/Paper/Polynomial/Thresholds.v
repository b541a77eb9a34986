(** The categories in whole numbers, for every n. A search stands in for each 3 ln. *)

From Pktref Require Export Paper.Section3.Dimensions.

(** 60 / 43 is just under exp(1 / 3). *)
Definition side_covers (D h : Z) : bool := D * 43 ^ h <=? 60 ^ h.

Fixpoint first_covering (D : Z) (tries : nat) (h : Z) : Z :=
  match tries with
  | O => h
  | S tries => if side_covers D h then h else first_covering D tries (h + 1)
  end.

Definition side_tries (D : Z) : nat := Z.to_nat (3 * Z.log2_up D).

(** The least h from 5 on with D <= (60 / 43)^h. That is about 3 ln D, rounded up. *)
Definition log_side (D : Z) : Z := first_covering D (side_tries D) 5.

Definition top_distance (n : Z) (k : category) : Z :=
  let below D := log_side D - 1 in
  match k with
  | Long => Z.max 2 n
  | Medium => below (Z.max 2 n)
  | Short => below (below (Z.max 2 n))
  | VeryShort => below (below (below (Z.max 2 n)))
  end.

Definition whole_dimensions (n : Z) : dimensions :=
  let very_short := top_distance n VeryShort in
  let short := top_distance n Short in
  let medium := top_distance n Medium in
  {| category_by d :=
       if d <=? very_short then VeryShort
       else if d <=? short then Short
       else if d <=? medium then Medium
       else Long;
     distance_bound := top_distance n;
     length_bound k := 2 * top_distance n k;
     half_tile k := if same k VeryShort then 0 else log_side (top_distance n k) |}.

(** * The search *)

Lemma first_covering_spec D tries h :
  let found := first_covering D tries h in
  h <= found <= h + Z.of_nat tries /\
  (found < h + Z.of_nat tries -> side_covers D found = true) /\
  forall x, h <= x < found -> side_covers D x = false.
Proof.
  revert h. induction tries as [| tries IH]; intros h; cbn [first_covering]; [repeat split; lia |].
  destruct (side_covers D h) eqn:Hh; [repeat split; easy || lia |].
  destruct (IH (h + 1)) as (Hrange & Hfound & Hbefore). repeat split; try lia.
  intros x Hx. destruct (Z.eq_dec x h) as [-> |]; [easy | apply Hbefore; lia].
Qed.

Lemma log_side_range D : 5 <= log_side D <= 5 + 3 * Z.log2_up D.
Proof.
  pose proof (proj1 (first_covering_spec D (side_tries D) 5)). pose proof (Z.log2_up_nonneg D).
  unfold log_side, side_tries in *. lia.
Qed.

(** Three more steps at least double the power. *)
Lemma powers_apart j : 0 <= j -> 2 ^ j * 43 ^ (3 * j) <= 60 ^ (3 * j).
Proof. intros Hj. rewrite !Z.pow_mul_r, <- Z.pow_mul_l by easy. now apply Z.pow_le_mono_l. Qed.

(** The tries never run out. *)
Lemma log_side_covers D : 0 < D -> D * 43 ^ log_side D <= 60 ^ log_side D.
Proof.
  intros HD. destruct (first_covering_spec D (side_tries D) 5) as (Hrange & Hfound & _).
  fold (log_side D) in *. unfold side_tries, side_covers in *.
  pose proof (Z.log2_up_nonneg D) as Hbits. set (j := Z.log2_up D) in *.
  destruct (Z.eq_dec (log_side D) (5 + 3 * j)) as [-> |]; [| apply Z.leb_le, Hfound; lia].
  assert (Hj : D <= 2 ^ j) by now apply Z.log2_up_le_pow2.
  pose proof (powers_apart j Hbits). pose proof (Z.pow_nonneg 43 (3 * j) ltac:(easy)).
  assert (D * 43 ^ (3 * j) <= 2 ^ j * 43 ^ (3 * j)) by now apply Z.mul_le_mono_nonneg_r.
  rewrite !Z.pow_add_r by lia. lia.
Qed.

Lemma log_side_least D h : 5 <= h < log_side D -> 60 ^ h < D * 43 ^ h.
Proof. intros Hh. now apply Z.leb_gt, (first_covering_spec D (side_tries D) 5). Qed.

Lemma log_side_at_most D h : 5 <= h -> D * 43 ^ h <= 60 ^ h -> log_side D <= h.
Proof. pose proof (log_side_least D h). lia. Qed.

(** So the next threshold down is under 3 log2 D, unless it is the least of all, which is 4. *)
Lemma log_side_logarithmic D : 5 < log_side D -> 2 ^ (log_side D - 1) < D ^ 3.
Proof.
  intros Hside. pose proof (log_side_least D (log_side D - 1) ltac:(lia)) as Hless.
  set (j := log_side D - 1) in *. assert (Hj : 0 <= j) by lia.
  apply (Z.mul_lt_mono_pos_r (43 ^ (3 * j))); [apply Z.pow_pos_nonneg; lia |].
  apply (Z.le_lt_trans _ _ _ (powers_apart j Hj)).
  rewrite (Z.mul_comm 3), !Z.pow_mul_r, <- Z.pow_mul_l by easy.
  apply Z.pow_lt_mono_l; [easy |]. split; [now apply Z.pow_nonneg | easy].
Qed.

Lemma log_side_exponential D : 0 < D -> (IZR D <= exp (IZR (log_side D) / 3))%R.
Proof.
  intros HD%log_side_covers. pose proof (log_side_range D) as [Hfive _].
  destruct (Z_of_nat_complete (log_side D)) as [h Eh]; [lia |]. rewrite Eh in *.
  apply IZR_le in HD. rewrite mult_IZR, <- !pow_IZR in HD.
  apply (Rmult_le_reg_r (43 ^ h)); [apply pow_lt; lra |]. apply (Rle_trans _ _ _ HD).
  replace (IZR (Z.of_nat h) / 3)%R with (INR h * (1 / 3))%R by (rewrite INR_IZR_INZ; lra).
  rewrite <- exp_pow, <- Rpow_mult_distr. apply pow_incr. enclose_exp 1 3. lra.
Qed.

(** * The thresholds *)

Lemma top_distance_positive n k : 2 <= top_distance n k.
Proof.
  destruct k; cbn [top_distance]; [.. | lia];
    match goal with |- _ <= log_side ?D - 1 => pose proof (log_side_range D); lia end.
Qed.

Lemma log_side_small D : 2 <= D -> log_side D <= Z.max 5 (D + 1).
Proof.
  intros HD. destruct (Z_le_gt_dec D 4); [apply log_side_at_most; [lia |] |].
  - replace (Z.max 5 (D + 1)) with 5 by lia. lia.
  - transitivity D; [| lia]. apply log_side_at_most; [lia |].
    pattern D. apply (Zlt_lower_bound_ind _ 5); [| lia]. intros x IH Hx.
    destruct (Z.eq_dec x 5) as [-> |]; [easy |]. specialize (IH (x - 1) ltac:(lia)).
    rewrite <- (Z.succ_pred x), !Z.pow_succ_r, <- !Z.sub_1_r by lia.
    pose proof (Z.pow_nonneg 43 (x - 1) ltac:(easy)). set (u := 43 ^ _) in *.
    assert (5 * u <= (x - 1) * u) by (apply Z.mul_le_mono_nonneg_r; lia). lia.
Qed.

Lemma top_distance_small n k : top_distance n k <= Z.max 4 n.
Proof.
  pose proof (fun k => log_side_small _ (top_distance_positive n k)) as Hsmall.
  pose proof (Hsmall Long). pose proof (Hsmall Medium). pose proof (Hsmall Short).
  destruct k; cbn [top_distance] in *; lia.
Qed.

Lemma whole_dimensions_suit n : suits (whole_dimensions n) n.
Proof.
  pose proof (top_distance_positive n) as Htop.
  split; cbn [whole_dimensions category_by distance_bound length_bound half_tile].
  - intros k. specialize (Htop k). lia.
  - intros k Hk. rewrite same_not by easy. pose proof (log_side_range (top_distance n k)). lia.
  - intros d Hd.
    destruct (Z.leb_spec d (top_distance n VeryShort)); [rewrite same_refl; lia |].
    destruct (Z.leb_spec d (top_distance n Short));
      [| destruct (Z.leb_spec d (top_distance n Medium))];
      rewrite same_not by easy; cbn [top_distance] in *; lia.
  - intros k Hk _. rewrite same_not by easy. split; [apply log_side_range |].
    rewrite mult_IZR. apply Rmult_le_compat_l; [lra |]. apply log_side_exponential.
    specialize (Htop k). lia.
Qed.
