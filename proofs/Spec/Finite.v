(** Words for finite lists: equality that computes, counting, and ranges. *)

From Pktref Require Export Spec.Model.

Class Comparable A := compare_equal : forall x y : A, {x = y} + {x <> y}.

#[export] Instance comparable_Z : Comparable Z := Z.eq_dec.
#[export] Instance comparable_nat : Comparable nat := Nat.eq_dec.
#[export] Instance comparable_action : Comparable action.
Proof. intros x y. decide equality. Defined.
#[export] Instance comparable_pair A B `(Comparable A) `(Comparable B) : Comparable (A * B).
Proof. intros x y. decide equality. Defined.
#[export] Instance comparable_option A `(Comparable A) : Comparable (option A).
Proof. intros x y. decide equality. Defined.
#[export] Instance comparable_list A `(Comparable A) : Comparable (list A).
Proof. intros x y. decide equality. Defined.

Definition same {A} `{Comparable A} (x y : A) : bool := if compare_equal x y then true else false.
Definition member {A} `{Comparable A} (x : A) (l : list A) : bool := existsb (same x) l.
Definition distinct {A} `{Comparable A} (l : list A) : list A := nodup compare_equal l.

Definition count {A} (test : A -> bool) (l : list A) : Z := sum (fun x => Z.b2z (test x)) l.
Definition size {A} (l : list A) : Z := Z.of_nat (length l).

(** The [n] integers from [low] up. *)
Definition range (low n : Z) : list Z := map (fun i => low + Z.of_nat i) (seq 0 (Z.to_nat n)).
