(** A node's offset is the sum of the delays from node 0 to it. *)

From Coq Require Import Lia.
From Pktref Require Import Spec.Model Lib.Table Lib.Loops.

Definition offsets_of (i : instance) (offset : Z -> Z) : Prop :=
  forall v, offset (v + 1) = offset v + Z.pos (delay i v).

Section Offsets.
  Variable i : instance.

  Fixpoint delays_above (n : nat) : Z :=
    match n with O => 0 | S n => delays_above n + Z.pos (delay i (Z.of_nat n)) end.

  Fixpoint delays_below (n : nat) : Z :=
    match n with O => 0 | S n => delays_below n + Z.pos (delay i (- Z.of_nat n - 1)) end.

  (** The theorems cover requests off the line too, so every integer has an offset. *)
  Definition summed_offset (v : Z) : Z := delays_above (Z.to_nat v) - delays_below (Z.to_nat (- v)).

  Lemma summed_offsets : offsets_of i summed_offset.
  Proof.
    intros v. unfold summed_offset. destruct (Z.le_gt_cases 0 v).
    - replace (Z.to_nat (v + 1)) with (S (Z.to_nat v)) by lia.
      replace (Z.to_nat (- (v + 1))) with (Z.to_nat (- v)) by lia.
      cbn [delays_above]. rewrite Z2Nat.id; lia.
    - replace (Z.to_nat (- v)) with (S (Z.to_nat (- (v + 1)))) by lia.
      replace (Z.to_nat (v + 1)) with (Z.to_nat v) by lia.
      cbn [delays_below]. replace (- Z.of_nat _ - 1) with v; lia.
  Qed.

  (** The table leaves out a node whose offset is its number, so unit delays take no room. *)
  Definition note_offset '((v, offset, t) : Z * Z * table Z) : Z * Z * table Z :=
    (v + 1, offset + Z.pos (delay i v), if offset =? v then t else set v offset t).

  Definition offset_table : table Z := snd (Z.iter (nodes i) note_offset (0, 0, empty)).

  Definition look_up_offset (t : table Z) (v : Z) : Z :=
    if ((0 <=? v) && (v <? nodes i))%bool then get v v t else summed_offset v.

  Lemma look_up_offset_spec v : look_up_offset offset_table v = summed_offset v.
  Proof.
    unfold look_up_offset, offset_table. destruct (_ && _)%bool eqn:Hline; [| easy].
    pose (P := fun k '((u, offset, t) : Z * Z * table Z) =>
      u = k /\ offset = summed_offset k /\
      get v v t = if v <? k then summed_offset v else v).
    enough (H : P (nodes i) (Z.iter (nodes i) note_offset (0, 0, empty))).
    { destruct (Z.iter _ _ _) as [[u offset] t], H as (_ & _ & H).
      destruct (Z.ltb_spec v (nodes i)); [exact H | lia]. }
    apply iter_invariant; [lia | |].
    - repeat split. destruct (Z.ltb_spec v 0); [lia | easy].
    - intros k [[u offset] t] (-> & -> & Ht). repeat split; [now rewrite summed_offsets |].
      destruct (Z.eqb_spec (summed_offset k) k); rewrite ?get_set, Ht;
        destruct (Z.eqb_spec v k), (Z.ltb_spec v k), (Z.ltb_spec v (k + 1)); subst; lia.
  Qed.

  Lemma looked_up_offsets : offsets_of i (look_up_offset offset_table).
  Proof. intros v. rewrite !look_up_offset_spec. apply summed_offsets. Qed.
End Offsets.
