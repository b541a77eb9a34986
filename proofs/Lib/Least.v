(** Least elements of sets of integers. [None] stands for infinity. *)

From Coq Require Import Lia.
From Pktref Require Import Spec.Certificate.

Definition add_cost (n : Z) (a : option Z) : option Z :=
  match a with Some m => Some (n + m) | None => None end.

Definition lesser (a b : option Z) : option Z :=
  match a, b with
  | Some m, Some n => if m <=? n then a else b
  | None, _ => b
  | _, None => a
  end.

Lemma least_unique P a b : least P a -> least P b -> a = b.
Proof.
  destruct a, b; simpl; intros Ha Hb; [| firstorder ..].
  f_equal. apply Z.le_antisymm; firstorder.
Qed.

Lemma least_plus P n a : least P a -> least (fun p => exists q, P q /\ p = n + q) (add_cost n a).
Proof.
  destruct a; simpl; [| firstorder].
  intros [Hin Hlow]. split; [eauto |]. intros p (q & Hq%Hlow & ->). lia.
Qed.

Lemma least_union P Q a b : least P a -> least Q b -> least (fun p => P p \/ Q p) (lesser a b).
Proof.
  destruct a as [m |], b as [n |]; simpl; [| firstorder ..].
  intros [Pm HP] [Qn HQ].
  destruct (Z.leb_spec m n); (split; [tauto |]); intros p [Hp%HP | Hp%HQ]; lia.
Qed.

(** A subset has the same least element, if it can match or beat every element. *)
Lemma least_widen (P Q : Z -> Prop) a :
  least P a -> (forall p, P p -> Q p) -> (forall q, Q q -> exists p, P p /\ p <= q) -> least Q a.
Proof.
  destruct a; simpl; [| firstorder].
  intros [Hin Hlow] Hsub Hbeat. split; [auto |]. intros q (p & Hp%Hlow & ?)%Hbeat. lia.
Qed.

Lemma least_iff (P Q : Z -> Prop) a : least P a -> (forall p, P p <-> Q p) -> least Q a.
Proof. destruct a; firstorder. Qed.
