(** What Theorem 1 assumes of its three solvers can be met, on every instance. *)

From Coq Require Import Classical_Prop Classical_Pred_Type.
From Pktref Require Export Paper.Theorem1.

Lemma largest_exists {A} (good : A -> Prop) (worth : A -> Z) bound x :
  good x -> (forall y, good y -> worth y <= bound) ->
  exists best, good best /\ forall y, good y -> worth y <= worth best.
Proof.
  intros Hx Hbound. revert x Hx. refine (rank_induction (fun x => - worth x) (- bound) _ _ _).
  - intros x ? ?%Hbound. lia.
  - intros x IH Hx.
    destruct (classic (exists y, good y /\ worth x < worth y)) as [(y & ? & ?) | Hnone].
    + apply (IH y); [lia | easy].
    + exists x. split; [easy |]. intros y Hy. apply Z.nlt_ge. eauto.
Qed.

Lemma finite_choice {A B} `{Comparable A} (default : B) (fits : A -> B -> Prop) l :
  (forall x, In x l -> exists y, fits x y) -> exists f, forall x, In x l -> fits x (f x).
Proof.
  induction l as [| x l IH]; intros Hl; [now exists (fun _ => default) |].
  destruct IH as [f Hf], (Hl x) as [y Hy]; auto with datatypes.
  exists (fun z => if same x z then y else f z). intros z Hz.
  destruct (same_spec x z) as [<- |], Hz; auto; easy.
Qed.

Lemma most_exits_exist g gamma P : 0 <= gamma -> exists X, most_exits g gamma P X.
Proof.
  intros Hgamma.
  apply (largest_exists (exits g gamma P) size (size P) []); [split; easy || constructor |].
  apply exits_size.
Qed.

Lemma evict_exists g gamma F : 0 <= gamma -> exists evict, evicts evict g gamma F.
Proof.
  intros Hgamma.
  destruct (finite_choice [] (most_exits g gamma)
    (map (filtered g gamma) (outcomes (round_flow F))))
    as [evict Hevict]; [auto using most_exits_exist |].
  exists evict. intros P HP. now apply Hevict, in_map.
Qed.

Section Finite.
  Variables (rs : demand) (n : nat).
  Hypothesis finite : forall j r, rs j = Some r -> (j < n)%nat.

  Lemma flow_at_most_all room F : flow rs room F -> (mass F <= IZR (size (seq 0 n)))%R.
  Proof.
    intros HF. rewrite <- (Rmult_1_r (IZR _)), <- add_up_const.
    eapply Rle_trans;
      [apply (chance_some F (fun _ => true) (fun j t => same (key t) j) (seq 0 n)) |].
    - eapply flow_nonnegative, HF.
    - intros t (r & ?%finite & _)%(flow_serves _ _ _ HF) _. exists (key t).
      rewrite in_seq, same_refl. lia.
    - apply add_up_le. intros j _. apply HF.
  Qed.

  Lemma best_packing_exists B c L :
    0 <= B -> 0 <= c -> exists P, good_packing 1 rs (sizes B c) L P.
  Proof.
    intros HB Hc.
    destruct (largest_exists (fun P => packing rs (sizes B c) P /\
      within L P) size (size (seq 0 n)) [])
      as (P & [? ?] & Hbest).
    - split; [apply packing_nil; now intros [] | easy].
    - intros P [HP%packing_is_flow%flow_at_most_all _]. rewrite mass_as_flow in HP.
      now apply le_IZR.
    - exists P. split; intros; rewrite ?Z.mul_1_l; auto.
  Qed.

  (** If no flow came within 1 - epsilon of the supremum, there would be a smaller upper bound. *)
  Lemma near_best_exists gamma L : 0 <= gamma -> exists F, near_best rs gamma L F.
  Proof.
    intros Hgamma%IZR_le. pose proof lambda_digits.
    assert (Hempty : bounded_flow rs gamma L [])
      by (repeat split; try easy; intros; cbn; unfold flow_capacity; nra).
    destruct (completeness (fun x => exists F, bounded_flow rs gamma L F /\ x = mass F))
      as (top & Habove & Hleast).
    - exists (IZR (size (seq 0 n))). now intros x (F & [?%flow_at_most_all _] & ->).
    - now exists 0%R, [].
    - apply NNPP. intros Hnone.
      assert (Hbelow : forall F, bounded_flow rs gamma L F -> (mass F < (1 - epsilon) * top)%R).
      { intros F HF. apply Rnot_le_lt. intros Hnear. apply Hnone. exists F. split; [easy |].
        intros F' HF'.
        assert (mass F' <= top)%R by (apply Habove; eauto). cbn [epsilon paper_tuning] in *. lra. }
      assert (top <= (1 - epsilon) * top)%R by (apply Hleast; intros x (F & ?%Hbelow & ->); lra).
      apply Hbelow in Hempty. cbn in Hempty. cbn [epsilon paper_tuning] in *. lra.
  Qed.
End Finite.

#[local] Instance comparable_tiling : Comparable tiling.
Proof. intros x y. decide equality; apply compare_equal. Defined.

Lemma solvers_exist p i B c : 0 <= B -> 0 <= c -> exists S, solves p 1 S i B c.
Proof.
  intros HB Hc. set (d := distance_bound p VeryShort).
  assert (Hfinite : forall k j r, requests_in p i k j = Some r -> (j < length (requests i))%nat).
  { intros k j r [Hr _]%only_iff. apply nth_error_Some. unfold demand_of in Hr. congruence. }
  destruct (finite_choice (fun _ => [])
    (fun g solve => forall T, In T (tiles_of g (requests i)) ->
       good_packing 1 (only (in_tile g T) (requests_in p i VeryShort)) (sizes B c) (2 * d)
                    (solve T))
    (tilings (2 * d))) as [tiles Htiles].
  { intros g _. apply (finite_choice [] (fun T => good_packing 1 (only (in_tile g T) _) _ _)).
    intros T _.
    apply (best_packing_exists _ (length (requests i))); try easy. intros j r [? _]%only_iff.
    eauto. }
  destruct (finite_choice [] (fun k =>
    near_best (requests_in p i k) (Z.min B c) (length_bound p k)) categories)
    as [flows Hflows].
  { intros k _. apply (near_best_exists _ _ (Hfinite k)). lia. }
  destruct (finite_choice (fun _ => [])
    (fun k evict => evicts_best_class evict (Z.min B c) (half_tile p k) (flows k)) categories)
    as [quadrants Hquadrants].
  { intros k _. apply evict_exists. lia. }
  exists {| solve_tile := tiles; solve_flow := flows; solve_quadrants := quadrants |}.
  split; [intros g T Hg; now apply Htiles | intros k _; apply Hflows
    | intros k _; apply Hquadrants]; apply all_categories.
Qed.
