(** The prices by lane. *)

From Coq Require Import Lia.
From Pktref Require Import Spec.Certificate Lib.Sums Lib.Table Lib.Loops Checker.Lanes.

(** * One lane: nodes with their prices, from the highest node down *)

Definition entries := list (Z * Z).

Fixpoint down_to (v : Z) (l : entries) : entries :=
  match l with
  | (u, _) :: rest => if v <? u then down_to v rest else l
  | [] => []
  end.

Definition on_top (v : Z) (l : entries) : Z :=
  match l with
  | (u, amount) :: _ => if v =? u then amount else 0
  | [] => 0
  end.

Definition look_up (v : Z) (l : entries) : Z := on_top v (down_to v l).

Fixpoint insert (v amount : Z) (l : entries) : entries :=
  match l with
  | (u, old) :: rest =>
      match v ?= u with
      | Gt => (v, amount) :: l
      | Eq => (u, old + amount) :: rest
      | Lt => (u, old) :: insert v amount rest
      end
  | [] => [(v, amount)]
  end.

(** A sweep down the nodes need never go back in the list. *)
Lemma look_up_down_to u v l : u <= v -> look_up u (down_to v l) = look_up u l.
Proof.
  unfold look_up. intros Huv. induction l as [| [w amount] rest IH]; simpl; [easy |].
  destruct (Z.ltb_spec v w); [| easy]. destruct (Z.ltb_spec u w); [easy | lia].
Qed.

Lemma look_up_cons v u amount l :
  look_up v ((u, amount) :: l) = if v <? u then look_up v l else if v =? u then amount else 0.
Proof. unfold look_up. simpl. now destruct (v <? u). Qed.

Lemma look_up_insert w v amount l :
  look_up w (insert v amount l) = look_up w l + if w =? v then amount else 0.
Proof.
  induction l as [| [u old] rest IH]; cbn [insert].
  - rewrite look_up_cons. change (look_up w []) with 0.
    destruct (Z.ltb_spec w v), (Z.eqb_spec w v); lia.
  - destruct (Z.compare_spec v u); rewrite !look_up_cons, ?IH;
      destruct (Z.ltb_spec w u), (Z.eqb_spec w u), (Z.ltb_spec w v), (Z.eqb_spec w v); lia.
Qed.

(** * All lanes *)

Section Lanes.
  Variable offset : Z -> Z.

  Definition file (t : table entries) '((m, amount) : move * Z) : table entries :=
    if amount =? 0 then t
    else let key := lane_of offset m in set key (insert (node m) amount (get [] key t)) t.

  (** With the lowest node first, each insertion is at the head of its lane. *)
  Definition price_table (c : certificate) : table entries :=
    fold_left file (sort_by (fun p q => node (fst p) <=? node (fst q)) (prices c)) empty.

  Definition tabulates (c : certificate) (t : table entries) : Prop :=
    forall a v x, look_up v (get [] (lane a x) t) = price c (move_at offset a v x).

  Lemma price_table_tabulates c : tabulates c (price_table c).
  Proof.
    intros a v x. rewrite <- (lane_of_move_at offset a v x).
    change v with (node (move_at offset a v x)) at 1. generalize (move_at offset a v x). intros m.
    change (price c m) with (look_up (node m) (get [] (lane_of offset m) empty) + price c m).
    unfold price. erewrite <- sum_permutation by apply sort_permutation.
    apply (sum_by_loop (fun t => look_up (node m) (get [] (lane_of offset m) t))).
    intros t [m' amount].
    unfold file. destruct (Z.eqb_spec amount 0) as [-> | _]; [destruct same_move; lia |].
    rewrite (same_move_by_lane offset), get_set.
    destruct (Z.eqb_spec (lane_of offset m) (lane_of offset m')) as [-> |];
      [apply look_up_insert | lia].
  Qed.

  Lemma unlisted_is_free c t a v x :
    tabulates c t ->
    price c (move_at offset a v x) = 0 \/ In (lane a x, get [] (lane a x) t) (bindings t).
  Proof. intros <-. destruct (get_bound [] (lane a x) t) as [-> |]; auto. Qed.
End Lanes.
