(** The certificate theorem: no valid schedule is worth more than the formula says.

    An accepted request is worth at most what its route pays, plus its profit. All routes together
    pay at most the rent, as no move is made more often than its limit. *)

From Coq Require Import Lia.
From Pktref Require Import Spec.Certificate Lib.Sums.

Lemma price_nonneg c m : admissible c -> 0 <= price c m.
Proof.
  intros [_ Hprices]. apply sum_nonneg. intros [m' amount] Hin.
  destruct (same_move m m'); [eauto | lia].
Qed.

Lemma made_move_is_loaded i s r actions m :
  In (r, actions) (accepted i s) -> In m (moves i r actions) -> 1 <= load i s m.
Proof.
  intros Hr Hm.
  assert (Hsign : forall m', 0 <= if same_move m' m then 1 else 0)
    by (intros m'; destruct (same_move m' m); lia).
  unfold load. erewrite <- term_le_sum; [| intros []; now apply sum_nonneg | exact Hr].
  simpl. rewrite <- (term_le_sum _ _ m Hsign Hm). now destruct (same_move m m).
Qed.

(** A valid schedule uses no link or buffer of size 0, as that would overload it. *)
Lemma accepted_is_usable i s r actions :
  valid i s -> In (r, actions) (accepted i s) -> usable i r actions.
Proof.
  intros (_ & Hdelivers & Hload) Hin. split; [auto |].
  apply Forall_forall. intros m Hm.
  pose proof (made_move_is_loaded i s r actions m Hin Hm). specialize (Hload m). lia.
Qed.

Definition paid (i : instance) (c : certificate) '((r, actions) : request * route) : Z :=
  sum (price c) (moves i r actions).

(** Count the payments by price instead of by packet. *)
Lemma paid_by_price i s c :
  sum (paid i c) (accepted i s) = sum (fun '(m, amount) => load i s m * amount) (prices c).
Proof.
  unfold load. induction (accepted i s) as [| [r actions] rest IH]; simpl.
  - symmetry. apply sum_zero. now intros [].
  - rewrite IH. unfold price. rewrite sum_swap, <- sum_add. apply sum_ext. intros [m amount] _.
    rewrite Z.mul_add_distr_r. f_equal. rewrite sum_scale. apply sum_ext. intros m' _.
    destruct (same_move m' m); lia.
Qed.

Lemma paid_le_rent i s c : admissible c -> valid i s -> sum (paid i c) (accepted i s) <= rent i c.
Proof.
  intros [_ Hprices] (_ & _ & Hload). rewrite paid_by_price. apply sum_le.
  intros [m amount] Hin. apply Z.mul_le_mono_nonneg_r; eauto.
Qed.

(** No route is cheaper than the cheapest. *)
Lemma worth_le_paid_and_profit i c dist r actions :
  cheapest i c dist -> usable i r actions ->
  weight r * denominator c <= paid i c (r, actions) + profit c r (dist r).
Proof.
  intros Hdist Husable. specialize (Hdist r). destruct (dist r) as [p |]; simpl in *.
  - assert (p <= sum (price c) (moves i r actions)) by (apply Hdist; eauto). lia.
  - exfalso. eapply Hdist. eauto.
Qed.

Lemma accepted_le_all i s (f : request -> Z) :
  (forall r, 0 <= f r) -> sum (fun entry => f (fst entry)) (accepted i s) <= sum f (requests i).
Proof.
  intros Hf. unfold accepted. revert s. induction (requests i) as [| r rest IH]; [easy |].
  intros [| entry s]; [now apply sum_nonneg |].
  specialize (IH s). specialize (Hf r). destruct entry; simpl; lia.
Qed.

Theorem value_le_formula i c dist s :
  admissible c -> cheapest i c dist -> valid i s -> value i s <= formula i c dist.
Proof.
  intros Hc Hdist Hvalid. apply Z.div_le_lower_bound; [apply Hc |].
  set (gain r := profit c r (dist r)).
  transitivity (sum (paid i c) (accepted i s) + sum (fun entry => gain (fst entry)) (accepted i s)).
  - unfold value. rewrite Z.mul_comm, sum_scale, <- sum_add. apply sum_le. intros [r actions] Hin.
    apply (worth_le_paid_and_profit i); eauto using accepted_is_usable.
  - apply Z.add_le_mono; [now apply paid_le_rent |].
    apply accepted_le_all. intros r. unfold gain, profit. destruct (dist r); lia.
Qed.
