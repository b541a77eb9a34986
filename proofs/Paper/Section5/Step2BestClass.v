(** Step 2: the heaviest of the four classes carries a quarter of the flow. *)

From Pktref Require Export Paper.Section2.Flows Paper.Section2.Tiles Lib.Numbers.
Local Open Scope R_scope.

Definition class_flow (F : weighted trip) (g : tiling) : weighted trip :=
  part_with (fun t => in_class g (origin t)) F.

Definition best_class (h : Z) (F : weighted trip) : tiling :=
  heaviest (fun g => mass (class_flow F g)) (Tiling h 0 0) (tl (tilings h)).

Lemma best_class_listed h F : In (best_class h F) (tilings h).
Proof. apply (heaviest_spec _ (Tiling h 0 0) (tl (tilings h))). Qed.

Lemma best_class_quarter h F :
  (0 < h)%Z -> nonnegative F -> mass F / 4 <= mass (class_flow F (best_class h F)).
Proof.
  intros Hh HF. apply div_le; [lra |]. rewrite Rmult_comm. change 4 with (IZR (size (tilings h))).
  eapply Rle_trans;
    [apply (chance_some F (fun _ => true) (fun g t => in_class g (origin t)) (tilings h) HF) |].
  - intros. now apply some_class.
  - rewrite <- add_up_const. apply add_up_le. intros g Hg. rewrite <- mass_part_with.
    now apply (heaviest_spec (fun g => mass (class_flow F g)) (Tiling h 0 0) (tl (tilings h))).
Qed.
