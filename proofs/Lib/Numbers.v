(** Floors, exponentials and logarithms, and their values to a few digits. *)

From Pktref Require Export Lib.Expectation.
Local Open Scope R_scope.

Lemma floor_spec x : IZR (floor_of x) <= x < IZR (floor_of x) + 1.
Proof. unfold floor_of. destruct (base_Int_part x). lra. Qed.

Lemma floor_iff n x : (n <= floor_of x)%Z <-> IZR n <= x.
Proof.
  destruct (floor_spec x). split; [intros ?%IZR_le; lra |].
  intros. apply Z.lt_succ_r, lt_IZR. rewrite succ_IZR. lra.
Qed.

Lemma floor_below n x : x < IZR n + 1 -> (floor_of x <= n)%Z.
Proof. destruct (floor_spec x). intros. apply Z.lt_succ_r, lt_IZR. rewrite succ_IZR. lra. Qed.

Lemma floor_is n x : IZR n <= x < IZR n + 1 -> floor_of x = n.
Proof. intros [?%floor_iff ?%floor_below]. lia. Qed.

Lemma ceiling_iff n x : (ceiling_of x <= n)%Z <-> x <= IZR n.
Proof.
  unfold ceiling_of. transitivity (- n <= floor_of (- x))%Z; [lia |]. rewrite floor_iff, opp_IZR.
  lra.
Qed.

Lemma ceiling_above x : x <= IZR (ceiling_of x).
Proof. now apply ceiling_iff. Qed.

Lemma div_le a b k : 0 < k -> a <= b * k -> a / k <= b.
Proof.
  intros Hk E. apply (Rmult_le_reg_r k); [easy |]. now replace (a / k * k) with a by (field; lra).
Qed.

Lemma le_div a b k : 0 < k -> a * k <= b -> a <= b / k.
Proof.
  intros Hk E. apply (Rmult_le_reg_r k); [easy |]. now replace (b / k * k) with b by (field; lra).
Qed.

Lemma exp_le x y : x <= y -> exp x <= exp y.
Proof. intros [?%exp_increasing | ->]; lra. Qed.

Lemma ln_le_iff x y : 0 < x -> ln x <= y <-> x <= exp y.
Proof.
  intros Hx. rewrite <- (exp_ln x Hx) at 2. split; [apply exp_le |].
  intros E. apply Rnot_lt_le. intros ?%exp_increasing. lra.
Qed.

Lemma le_ln x y : exp y <= x -> y <= ln x.
Proof.
  intros E. pose proof (exp_pos y). apply Rnot_lt_le. intros Hlt%exp_increasing.
  rewrite exp_ln in Hlt; lra.
Qed.

Lemma ln_le x y : 0 < x -> x <= y -> ln x <= ln y.
Proof. intros Hx E. apply le_ln. now rewrite exp_ln. Qed.

Lemma ln_tangent x : 0 < x -> ln x <= x - 1.
Proof. intros Hx. apply ln_le_iff; [easy |]. pose proof (exp_ineq1_le (x - 1)). lra. Qed.

Lemma exp_pow x n : exp x ^ n = exp (INR n * x).
Proof. rewrite <- Rpower_pow by apply exp_pos. unfold Rpower. now rewrite ln_exp. Qed.

(** * Digits

    exp x is at least (1 + x / 2^n)^(2^n). We square in fixed point, and round down. That needs no
    axioms about machine numbers, as an interval library would. *)

Definition fixed_one : Z := 2 ^ 80.

Fixpoint squarings (n : nat) (m : Z) : Z :=
  match n with O => m | S n => squarings n (m * m / fixed_one) end.

Lemma squarings_below n m x :
  (0 <= m)%Z -> IZR m <= exp x * IZR fixed_one ->
  IZR (squarings n m) <= exp (2 ^ n * x) * IZR fixed_one.
Proof.
  revert m x.
  induction n as [| n IH]; intros m x Hm E; cbn [squarings pow]; [now rewrite Rmult_1_l |].
  replace (2 * 2 ^ n * x) with (2 ^ n * (x + x)) by lra.
  apply IH; [apply Z.div_pos; [nia | easy] |].
  assert (Hone : 0 < IZR fixed_one) by now apply IZR_lt.
  assert (Hdiv : (fixed_one * (m * m / fixed_one) <= m * m)%Z) by now apply Z.mul_div_le.
  apply IZR_le in Hdiv, Hm. rewrite !mult_IZR in Hdiv. rewrite exp_plus.
  apply (Rmult_le_reg_l (IZR fixed_one)); [easy |]. nra.
Qed.

(** A lower bound on exp (p / q), in units of 10^-15. *)
Definition exp_digits (p q : Z) : Z :=
  let m := (fixed_one + p * 2 ^ 48 / q)%Z in
  if (0 <=? m)%Z then squarings 32 m * 1000000000000000 / fixed_one else 0.

Lemma exp_digits_below p q :
  (0 < q)%Z -> IZR (exp_digits p q) / 1000000000000000 <= exp (IZR p / IZR q).
Proof.
  intros Hq. unfold exp_digits. set (x := IZR p / IZR q). set (m := (fixed_one + _)%Z).
  destruct (Z.leb_spec 0 m) as [Hm |]; [| pose proof (exp_pos x); lra].
  assert (Hstart : IZR (p * 2 ^ 48 / q) <= x * IZR (2 ^ 48)).
  { replace (x * _) with (IZR p * IZR (2 ^ 48) / IZR q) by (unfold x; field; apply not_0_IZR; lia).
    apply le_div; [now apply IZR_lt |]. rewrite <- !mult_IZR, Z.mul_comm.
    now apply IZR_le, Z.mul_div_le. }
  pose proof (squarings_below 32 m (x / 2 ^ 32) Hm) as Hsquares.
  replace (2 ^ 32 * (x / 2 ^ 32)) with x in Hsquares by lra.
  pose proof (Z.mul_div_le (squarings 32 m * 1000000000000000) fixed_one eq_refl) as Hend.
  apply IZR_le in Hend. rewrite !mult_IZR in Hend.
  assert (Hone : IZR fixed_one = 1208925819614629174706176) by reflexivity.
  change (IZR (2 ^ 48)) with 281474976710656 in Hstart. rewrite Hone in *.
  lapply Hsquares; [lra |]. unfold m. rewrite plus_IZR, Hone.
  pose proof (exp_ineq1_le (x / 2 ^ 32)). lra.
Qed.

Lemma exp_between p q low inverse :
  (0 < q)%Z -> exp_digits p q = low -> exp_digits (- p) q = inverse ->
  IZR low / 1000000000000000 <= exp (IZR p / IZR q) /\
  IZR inverse / 1000000000000000 * exp (IZR p / IZR q) <= 1.
Proof.
  intros Hq <- <-. split; [now apply exp_digits_below |].
  rewrite <- exp_0, <- (Rplus_opp_l (IZR p / IZR q)), exp_plus.
  apply Rmult_le_compat_r; [left; apply exp_pos |].
  rewrite <- Ropp_div, <- opp_IZR. now apply exp_digits_below.
Qed.

(** Adds two linear facts, which hold exp (p / q) to about eight digits for small p / q. *)
Ltac enclose_exp p q :=
  let low := eval vm_compute in (exp_digits p q) in
  let inverse := eval vm_compute in (exp_digits (- p) q) in
  destruct (exp_between p q low inverse); [reflexivity | now vm_compute .. |].

Lemma e_digits : 2.718281 <= exp 1 <= 2.718283.
Proof. replace (exp 1) with (exp (1 / 1)) by (f_equal; lra). enclose_exp 1%Z 1%Z. lra. Qed.

Lemma ln_2_digits : 0.693147 <= ln 2 <= 0.693148.
Proof.
  split.
  - apply Rle_trans with (693147 / 1000000); [lra |]. apply le_ln. enclose_exp 693147%Z 1000000%Z.
    lra.
  - apply Rle_trans with (693148 / 1000000); [| lra]. apply ln_le_iff; [lra |].
    enclose_exp 693148%Z 1000000%Z. lra.
Qed.
