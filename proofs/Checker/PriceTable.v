(** The prices by lane, and the next column in which no link has a price. *)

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

Definition file (t : table entries) '((m, amount) : move * Z) : table entries :=
  if amount =? 0 then t else set (lane_of m) (insert (node m) amount (get [] (lane_of m) t)) t.

(** With the lowest node first, each insertion is at the head of its lane. *)
Definition price_table (c : certificate) : table entries :=
  fold_left file (sort_by (fun p q => node (fst p) <=? node (fst q)) (prices c)) empty.

Definition tabulates (c : certificate) (t : table entries) : Prop :=
  forall a v x, look_up v (get [] (lane a x) t) = price c (move_at a v x).

Lemma price_table_tabulates c : tabulates c (price_table c).
Proof.
  intros a v x. rewrite <- (lane_of_move_at a v x).
  change v with (node (move_at a v x)) at 1. generalize (move_at a v x). intros m.
  change (price c m) with (look_up (node m) (get [] (lane_of m) empty) + price c m).
  unfold price. erewrite <- sum_permutation by apply sort_permutation.
  apply (sum_by_loop (fun t => look_up (node m) (get [] (lane_of m) t))). intros t [m' amount].
  unfold file. destruct (Z.eqb_spec amount 0) as [-> | _]; [destruct same_move; lia |].
  rewrite same_move_by_lane, get_set.
  destruct (Z.eqb_spec (lane_of m) (lane_of m')) as [-> |]; [apply look_up_insert | lia].
Qed.

(** * Free columns *)

Definition free (c : certificate) (x : Z) : Prop := forall v, price c (move_at Forward v x) = 0.

Definition finds_free (c : certificate) (next : Z -> Z) : Prop :=
  forall x, x <= next x /\ free c (next x).

Definition beyond (c : certificate) : Z :=
  fold_left (fun x p => Z.max x (column_of (fst p) + 1)) (prices c) 0.

Lemma beyond_is_free c x : beyond c <= x -> free c x.
Proof.
  intros Hx v. apply sum_zero. intros [m amount] Hin%in_rev.
  destruct same_move as [<- |]; [exfalso | easy].
  unfold beyond in Hx. rewrite <- fold_left_rev_right in Hx.
  induction (rev (prices c)) as [| p rest IH]; [easy |]. simpl in Hx.
  destruct Hin as [-> | Hin]; [unfold column_of at 2 in Hx; simpl in Hx | apply IH; trivial]; lia.
Qed.

(** [known] has the answer for priced columns. Any other would get the far one, past all prices. *)
Definition next_free (t : table entries) (far : Z) (known : table Z) (x : Z) : Z :=
  match get [] (lane Forward x) t with
  | [] => x
  | _ => get (Z.max x far) x known
  end.

(** Going from the last priced column to the first, each takes the answer of the one after it. *)
Definition free_finder (c : certificate) (t : table entries) : Z -> Z :=
  let far := beyond c in
  let note known (p : move * Z) :=
    let x := column_of (fst p) in set x (next_free t far known (x + 1)) known in
  let latest_first := sort_by (fun p q => column_of (fst q) <=? column_of (fst p)) (prices c) in
  next_free t far (fold_left note latest_first empty).

Lemma free_finder_finds_free c t : tabulates c t -> finds_free c (free_finder c t).
Proof.
  intros Ht. apply (fold_invariant (fun known => finds_free c (next_free t (beyond c) known))).
  - intros known p Hknown x. pose proof (Hknown x) as Hx. unfold next_free at 1 3. unfold next_free in Hx.
    destruct (get [] (lane Forward x) t); [assumption |]. rewrite get_set.
    destruct (Z.eqb_spec x (column_of (fst p))) as [<- |]; [| assumption].
    destruct (Hknown (x + 1)). split; [lia | assumption].
  - intros x. unfold next_free. destruct (get [] (lane Forward x) t) eqn:Hlane.
    + split; [lia |]. intros v. now rewrite <- Ht, Hlane.
    + rewrite get_empty. split; [| apply beyond_is_free]; lia.
Qed.
