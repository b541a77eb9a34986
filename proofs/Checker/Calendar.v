(** A move's limit, without reading through the list of changes. *)

From Coq Require Import Lia.
From Pktref Require Import Spec.Model Lib.Table Lib.Loops Lib.Intervals.

(** The changes of each link. *)
Definition calendar := table (forest change).

Definition book (k : calendar) (ch : change) : calendar :=
  set (link ch) (plant from until (Single ch) (get [] (link ch) k)) k.

Definition calendar_of (i : instance) : calendar :=
  fold_left book (by_low_end from (changes i)) empty.

Lemma calendar_holds i v :
  holds_just from until (fun ch => In ch (changes i) /\ link ch = v) (get [] v (calendar_of i)).
Proof.
  apply (holds_iff _ _ (fun ch => In ch (rev (by_low_end from (changes i))) /\ link ch = v));
    [| intros ch; unfold by_low_end; now rewrite <- in_rev, sort_permutation].
  unfold calendar_of. rewrite <- fold_left_rev_right.
  induction (rev _) as [| new rest IH]; [split; [constructor | simpl; tauto] |].
  cbn [fold_right]. unfold book at 1. rewrite get_set.
  destruct (Z.eqb_spec v (link new)) as [-> | Hother]; eapply holds_iff.
  - apply plant_holds, IH.
  - simpl. intuition congruence.
  - apply IH.
  - simpl. intuition congruence.
Qed.

(** Changes that overlap, as no file's may, are left to the specification. *)
Definition look_up_capacity (i : instance) (k : calendar) (v t : Z) : N :=
  match containing from until t (get [] v k) with
  | [] => capacity i v
  | [ch] => new_capacity ch
  | _ => capacity_at i v t
  end.

Lemma look_up_capacity_spec i v t : look_up_capacity i (calendar_of i) v t = capacity_at i v t.
Proof.
  unfold look_up_capacity, capacity_at. set (found := containing _ _ _ _).
  assert (Hfound : forall ch, In ch found <-> In ch (changes i) /\ applies v t ch = true).
  { intros ch. unfold found, applies. rewrite in_containing by apply calendar_holds. intuition lia. }
  destruct (find _ _) as [ch |] eqn:Hfirst.
  - apply find_some, Hfound in Hfirst.
    destruct found as [| only []]; [easy | now destruct Hfirst as [-> |] | easy].
  - destruct found as [| ch]; [easy |].
    destruct (proj1 (Hfound ch)) as [Hin Happlies]; [now left |].
    now rewrite (find_none _ _ Hfirst ch Hin) in Happlies.
Qed.

Definition look_up_limit (i : instance) (k : calendar) (m : move) : Z :=
  match act m with
  | Store => Z.of_N (buffer i (node m))
  | Forward => Z.of_N (look_up_capacity i k (node m) (step m))
  end.

Lemma look_up_limit_spec i m : look_up_limit i (calendar_of i) m = limit i m.
Proof. unfold look_up_limit. now rewrite look_up_capacity_spec. Qed.
