(** Very short, short, medium and long requests (Section 3). *)

From Pktref Require Export Lib.Numbers.
Local Open Scope R_scope.

Inductive category := VeryShort | Short | Medium | Long.

#[export] Instance comparable_category : Comparable category.
Proof. intros x y. decide equality. Defined.

Definition categories : list category := [VeryShort; Short; Medium; Long].

(** A category's distances lie above [d_min], and go up to [d_max]. *)
Definition d_max (n : Z) (k : category) : R :=
  let long := IZR (Z.max 2 n) in
  match k with
  | Long => long
  | Medium => 3 * ln long
  | Short => 3 * ln (3 * ln long)
  | VeryShort => 3 * ln (3 * ln (3 * ln long))
  end.

Definition d_min (n : Z) (k : category) : R :=
  match k with
  | VeryShort => 0
  | Short => d_max n VeryShort
  | Medium => d_max n Short
  | Long => d_max n Medium
  end.

(** The first category that takes the distance. *)
Definition category_of (n d : Z) : category :=
  if at_most (IZR d) (d_max n VeryShort) then VeryShort
  else if at_most (IZR d) (d_max n Short) then Short
  else if at_most (IZR d) (d_max n Medium) then Medium
  else Long.

Lemma d_min_logarithm n k : k <> VeryShort -> d_min n k = 3 * ln (d_max n k).
Proof. now destruct k. Qed.

Lemma in_own_range n d :
  (1 <= d < n)%Z -> d_min n (category_of n d) < IZR d <= d_max n (category_of n d).
Proof.
  intros Hd. assert (1 <= IZR d <= IZR (Z.max 2 n)) by (split; apply IZR_le; lia).
  unfold category_of.
  repeat match goal with |- context [at_most ?x ?y] => destruct (at_most_spec x y) end;
    cbn [d_min]; try lra. split; [lra | easy].
Qed.

(** A number that 3 ln does not lower is a floor for all the thresholds. *)
Lemma thresholds_above x n k : 0 < x <= 3 * ln x -> x <= IZR (Z.max 2 n) -> x <= d_max n k.
Proof.
  intros Hx Hn. assert (Hstep : forall y, x <= y -> x <= 3 * ln y) by (intros y ?%ln_le; lra).
  destruct k; simpl; auto.
Qed.

Lemma thresholds_above_2 n k : 2 <= d_max n k.
Proof. apply thresholds_above; [pose proof ln_2_digits; lra | apply IZR_le; lia]. Qed.

Lemma thresholds_above_4 n k : (4 <= n)%Z -> k <> VeryShort -> 4 < d_min n k.
Proof.
  intros Hn Hk. assert (4 < 3 * ln 4).
  { replace (ln 4) with (ln (2 * 2)) by (f_equal; lra). pose proof ln_2_digits.
    rewrite ln_mult; lra. }
  assert (Hmax : 4 <= d_max n k) by (apply thresholds_above; [lra | apply IZR_le; lia]).
  rewrite d_min_logarithm by easy. apply ln_le in Hmax; lra.
Qed.

(** Up to 5 nodes every request is very short, whatever the order of the thresholds. *)
Lemma few_nodes n d : (d < n <= 5)%Z -> category_of n d = VeryShort.
Proof.
  intros Hn. unfold category_of.
  destruct (at_most_spec (IZR d) (d_max n VeryShort)) as [| []]; [easy |].
  destruct (Z_le_gt_dec 4 n) as [Hfour |].
  - assert (IZR d <= 4) by (apply IZR_le; lia).
    assert (4 < d_min n Short) by now apply thresholds_above_4. cbn [d_min] in *. lra.
  - assert (IZR d <= 2) by (apply IZR_le; lia). pose proof (thresholds_above_2 n VeryShort). lra.
Qed.

Lemma thresholds_in_order n :
  (5 <= n)%Z -> d_max n VeryShort <= d_max n Short <= d_max n Medium /\
  d_max n Medium <= d_max n Long.
Proof.
  intros Hn. pose proof (thresholds_above_2 n Short). pose proof (thresholds_above_2 n Medium).
  assert (Hx : 5 <= IZR (Z.max 2 n)) by (apply IZR_le; lia). cbn [d_max] in *.
  set (x := IZR (Z.max 2 n)) in *. assert (Hlong : 3 * ln x <= x).
  { assert (ln 5 <= 13 / 8) by (apply ln_le_iff; [| enclose_exp 13%Z 8%Z]; lra).
    pose proof (ln_tangent (x / 5)). replace x with (5 * (x / 5)) at 1 by lra.
    rewrite ln_mult; lra. }
  assert (Hmedium : 3 * ln (3 * ln x) <= 3 * ln x) by (apply ln_le in Hlong; lra).
  assert (Hshort := Hmedium). apply ln_le in Hshort; lra.
Qed.

(** From 5 nodes on, the paper's four ranges part the distances. *)
Lemma only_own_range n d k :
  (5 <= n)%Z -> d_min n k < IZR d <= d_max n k -> category_of n d = k.
Proof.
  intros Hn%thresholds_in_order Hd. unfold category_of.
  repeat match goal with |- context [at_most ?x ?y] => destruct (at_most_spec x y) end;
    destruct k; cbn [d_min] in Hd; try reflexivity; lra.
Qed.
