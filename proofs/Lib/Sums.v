(** Finite sums. *)

From Coq Require Import Lia Permutation.
From Pktref Require Import Spec.Model.

Section Sums.
  Context {A : Type}.
  Implicit Types (f g : A -> Z) (l : list A).

  Lemma sum_app f l l' : sum f (l ++ l') = sum f l + sum f l'.
  Proof. induction l; simpl; lia. Qed.

  Lemma sum_le f g l : (forall x, In x l -> f x <= g x) -> sum f l <= sum g l.
  Proof. induction l; simpl; intros; [lia | apply Z.add_le_mono; auto]. Qed.

  Lemma sum_ext f g l : (forall x, In x l -> f x = g x) -> sum f l = sum g l.
  Proof. induction l; simpl; intros; f_equal; auto. Qed.

  Lemma sum_zero f l : (forall x, In x l -> f x = 0) -> sum f l = 0.
  Proof. induction l; simpl; intros H; [| rewrite H, IHl]; auto. Qed.

  Lemma sum_nonneg f l : (forall x, In x l -> 0 <= f x) -> 0 <= sum f l.
  Proof. induction l; simpl; intros; [lia | apply Z.add_nonneg_nonneg; auto]. Qed.

  Lemma term_le_sum f l x : (forall y, 0 <= f y) -> In x l -> f x <= sum f l.
  Proof.
    intros Hf (before & behind & ->)%in_split. rewrite sum_app. simpl.
    assert (0 <= sum f before /\ 0 <= sum f behind) by auto using sum_nonneg. lia.
  Qed.

  Lemma sum_add f g l : sum (fun x => f x + g x) l = sum f l + sum g l.
  Proof. induction l; simpl; lia. Qed.

  Lemma sum_scale f k l : sum f l * k = sum (fun x => f x * k) l.
  Proof. induction l; simpl; lia. Qed.

  Lemma sum_permutation f l l' : Permutation l l' -> sum f l = sum f l'.
  Proof. induction 1; simpl; lia. Qed.

  (** If each item adds [f] of it to some measure of a state, a loop adds their sum. *)
  Lemma sum_by_loop {S} (measure : S -> Z) (update : S -> A -> S) f :
    (forall s x, measure (update s x) = measure s + f x) ->
    forall l s, measure (fold_left update l s) = measure s + sum f l.
  Proof. intros H. induction l; simpl; intros; [| rewrite IHl, H]; lia. Qed.

  (** [sum], in constant stack. *)
  Definition total f l : Z := fold_left (fun subtotal x => subtotal + f x) l 0.

  Lemma total_sum f l : total f l = sum f l.
  Proof. unfold total. now rewrite (sum_by_loop (fun n => n) _ f). Qed.
End Sums.

Lemma sum_swap {A B} (f : A -> B -> Z) xs ys :
  sum (fun x => sum (f x) ys) xs = sum (fun y => sum (fun x => f x y) xs) ys.
Proof.
  induction xs; simpl.
  - symmetry. now apply sum_zero.
  - now rewrite sum_add, IHxs.
Qed.
