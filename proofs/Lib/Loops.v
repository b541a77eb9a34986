(** Counted loops, and a merge sort that needs little stack. *)

From Coq Require Import ZArith List Lia Permutation.
Import ListNotations.
Open Scope Z_scope.

Lemma iter_invariant {A} (P : Z -> A -> Prop) f start n :
  0 <= n -> P 0 start -> (forall k x, P k x -> P (k + 1) (f x)) -> P n (Z.iter n f start).
Proof.
  intros Hn Hstart Hstep. rewrite iter_nat_of_Z by assumption.
  replace n with (Z.of_nat (Z.abs_nat n)) at 1 by lia.
  induction (Z.abs_nat n); [assumption |]. rewrite Nat2Z.inj_succ. now apply Hstep.
Qed.

(** Apply [f] while some way [remains], at most [fuel] times. Unused fuel costs nothing. *)
Section While.
  Context {S : Type} (remains : S -> Z) (f : S -> S).

  Fixpoint while (fuel : positive) (s : S) : S :=
    if 0 <? remains s then
      match fuel with
      | xH => f s
      | xO half => while half (while half s)
      | xI half => while half (while half (f s))
      end
    else s.

  Lemma while_invariant (P : S -> Prop) :
    (forall s, P s -> 0 < remains s -> P (f s) /\ remains (f s) < remains s) ->
    forall fuel s,
      P s -> P (while fuel s) /\ remains (while fuel s) <= Z.max 0 (remains s - Z.pos fuel).
  Proof.
    intros Hstep. induction fuel as [half IH | half IH |]; intros s Hs; cbn [while];
      (destruct (Z.ltb_spec 0 (remains s)) as [Hgo |]; [| split; [assumption | lia]]).
    - destruct (Hstep s Hs Hgo) as [[[? ?]%IH ?]%IH ?]. split; [assumption | lia].
    - destruct (IH s Hs) as [[? ?]%IH ?]. split; [assumption | lia].
    - destruct (Hstep s Hs Hgo). split; [assumption | lia].
  Qed.
End While.

(** [map] in constant stack, where the order does not matter. *)
Definition map_onto {A B} (f : A -> B) (items : list A) (done : list B) : list B :=
  fold_left (fun done x => f x :: done) items done.

Lemma map_onto_permutation {A B} (f : A -> B) items : forall done,
  Permutation (map_onto f items done) (map f items ++ done).
Proof.
  induction items as [| x rest IH]; simpl; intros; [easy |]. now rewrite IH, Permutation_middle.
Qed.

Lemma in_map_onto {A B} (f : A -> B) items done y :
  In y (map_onto f items done) <-> In y (map f items) \/ In y done.
Proof. now rewrite map_onto_permutation, in_app_iff. Qed.

Lemma fold_invariant {S A} (P : S -> Prop) (f : S -> A -> S) :
  (forall s x, P s -> P (f s x)) -> forall l s, P s -> P (fold_left f l s).
Proof. induction l; simpl; auto. Qed.

(** The checker sorts only for speed, so all that it needs is that no item is lost or gained. *)
Section Sort.
  Context {A : Type} (before : A -> A -> bool).

  Fixpoint merge (xs : list A) : list A -> list A -> list A :=
    fix with_xs ys done :=
      match xs, ys with
      | [], _ => rev_append done ys
      | _, [] => rev_append done xs
      | x :: xs', y :: ys' =>
          if before x y then merge xs' ys (x :: done) else with_xs ys' (y :: done)
      end.

  (** Dealing to each side in turn keeps the halves even. *)
  Inductive pile := Nothing | One (x : A) | Halves (left right : pile).

  Fixpoint deal (p : pile) (x : A) : pile :=
    match p with
    | Nothing => One x
    | One _ => Halves (One x) p
    | Halves l r => Halves (deal r x) l
    end.

  Fixpoint gather (p : pile) : list A :=
    match p with
    | Nothing => []
    | One x => [x]
    | Halves l r => merge (gather l) (gather r) []
    end.

  Definition sort_by (items : list A) : list A := gather (fold_left deal items Nothing).

  Lemma merge_permutation xs : forall ys done, Permutation (merge xs ys done) (done ++ xs ++ ys).
  Proof.
    induction xs as [| x xs IHxs]; induction ys as [| y ys IHys]; intros done.
    1-3: simpl; now rewrite rev_append_rev, <- Permutation_rev, ?app_nil_r.
    cbn [merge]. destruct (before x y).
    - rewrite IHxs. apply Permutation_middle.
    - etransitivity; [apply IHys |]. rewrite !app_assoc. apply Permutation_middle.
  Qed.

  Lemma deal_permutation p x : Permutation (gather (deal p x)) (x :: gather p).
  Proof.
    induction p as [| y | l _ r IH]; cbn [deal gather]; rewrite ?merge_permutation; [easy .. |].
    rewrite IH. simpl. apply perm_skip, Permutation_app_comm.
  Qed.

  Lemma sort_permutation items : Permutation (sort_by items) items.
  Proof.
    unfold sort_by. rewrite <- fold_left_rev_right.
    transitivity (rev items); [| symmetry; apply Permutation_rev].
    induction (rev items) as [| x rest IH]; simpl; [| rewrite deal_permutation]; auto.
  Qed.
End Sort.
