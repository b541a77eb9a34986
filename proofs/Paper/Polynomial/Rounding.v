(** Steps 2 and 3 in whole numbers. They have the same law as with real ones.

    A flow is here a list of units: paths that each carry 1 / D. *)

From Pktref Require Export Lib.Rolling Paper.Section5.Step2BestClass Paper.Section5.Step3Rounding.
From Pktref Require Export Paper.Polynomial.FlowShare.

Definition class_units (units : list trip) (g : tiling) : list trip :=
  filter (fun t => in_class g (origin t)) units.

(** The first, on a tie. *)
Definition fullest_class (h : Z) (units : list trip) : tiling :=
  fold_left (fun best g =>
               if size (class_units units g) <=? size (class_units units best) then best else g)
            (tl (tilings h)) (Tiling h 0 0).

(** Algorithm 1, with a die at each vertex. It has a face for each unit that goes on from there. *)
Fixpoint roll_walk (own : list trip) (steps : nat) (v : vertex) : rolling route :=
  match steps with
  | O => Done []
  | S steps =>
    let north := count (uses (Edge v Forward)) own in
    let east := count (uses (Edge v Store)) own in
    if 0 <? north + east
    then and_then (toss north (north + east)) (fun heads =>
           let a := if heads then Forward else Store in
           mapped (cons a) (roll_walk own steps (next v a)))
    else Done []
  end.

Definition walk_steps (own : list trip) : nat := list_max (map (fun t => length (word t)) own).

(** A coin, and on heads a walk, for the request whose units are [own]. *)
Definition roll_request (D : Z) (own : list trip) : rolling (option trip) :=
  match own with
  | [] => Done None
  | t :: _ =>
    and_then (toss (size own) D) (fun heads =>
      if heads
      then mapped (fun w => Some (Trip (key t) (origin t) w))
                  (roll_walk own (walk_steps own) (origin t))
      else Done None)
  end.

Definition own_units (units : list trip) (j : nat) : list trip :=
  filter (fun t => same (key t) j) units.

Definition roll_requests (D : Z) (units : list trip) : rolling (list trip) :=
  mapped shown
    (in_turn (map (fun j => roll_request D (own_units units j)) (distinct (map key units)))).

(** * The same law *)

Section Units.
  Variable D : Z.
  Hypothesis D_positive : 0 < D.
  Local Notation fractions := (as_fractions D).

  Lemma part_of_units test units : part_with test (fractions units) = fractions (filter test units).
  Proof.
    induction units as [| t units IH]; [easy |]. cbn. destruct (test t); now setoid_rewrite IH.
  Qed.

  Lemma unit_positive : (0 < / IZR D)%R.
  Proof. now apply Rinv_0_lt_compat, IZR_lt. Qed.

  Lemma fullest_is_best h units : best_class h (fractions units) = fullest_class h units.
  Proof.
    unfold best_class, heaviest, fullest_class. generalize (Tiling h 0 0).
    induction (tl (tilings h)) as [| g gs IH]; intros best; [easy |]. cbn [fold_left].
    rewrite IH. f_equal. unfold class_flow. rewrite !part_of_units, !mass_as_fractions.
    fold (class_units units g) (class_units units best). pose proof unit_positive.
    destruct (Z.leb_spec (size (class_units units g)) (size (class_units units best)))
      as [?%IZR_le | ?%IZR_lt]; unfold at_most, Rdiv; destruct (Rle_dec _ _); easy || nra.
  Qed.

  Lemma carries_units own e : carries (fractions own) e = (0 <? count (uses e) own).
  Proof.
    apply eq_true_iff_eq. unfold carries.
    now rewrite outcomes_as_fractions, existsb_exists, Z.ltb_lt, count_positive.
  Qed.

  Lemma walk_alike own steps v :
    alike (law (roll_walk own steps v)) (random_walk (fractions own) steps v).
  Proof.
    revert v. induction steps as [| steps IH]; intros v f; [easy |]. cbn [roll_walk].
    pose proof (count_nonneg (uses (Edge v Forward)) own) as Hnorth.
    pose proof (count_nonneg (uses (Edge v Store)) own) as Heast.
    assert (Eon : goes_on (fractions own) v =
                  (0 <? count (uses (Edge v Forward)) own + count (uses (Edge v Store)) own))
      by (unfold goes_on; rewrite !carries_units; lia).
    destruct (0 <? _) eqn:Hon; [| now rewrite walk_stops].
    rewrite expect_walk; [| | easy].
    - rewrite expect_and_then, expect_toss, !expect_mapped, !IH by lia.
      unfold outflow, flow_on. rewrite !chance_as_fractions, plus_IZR. unfold route.
      apply Z.ltb_lt, IZR_lt in Hon. rewrite plus_IZR in Hon. apply IZR_lt in D_positive.
      field. repeat split; lra.
    - intros w t ([w' u] & [= <- _] & (? & [= <- _] & _)%in_map_iff)%in_map_iff.
      pose proof unit_positive. lra.
  Qed.

  Lemma request_alike own :
    size own <= D -> alike (law (roll_request D own)) (with_blank (round_request (fractions own))).
  Proof.
    intros Hsize f. unfold roll_request, round_request, longest. rewrite outcomes_as_fractions.
    fold (walk_steps own). destruct own as [| t others] eqn:E; [cbn; lra |]. rewrite <- E in *.
    rewrite expect_and_then, expect_toss, expect_mapped by (unfold size in *; lia).
    unfold with_blank. cbn [expect law certainly]. rewrite mass_scaled, mass_image.
    unfold mass at 2. rewrite expect_image, expect_scaled, expect_image, <- !walk_alike.
    fold (mass (law (roll_walk own (walk_steps own) (origin t)))).
    rewrite (proj2 (law_distribution _)), mass_as_fractions. field. apply not_0_IZR. lia.
  Qed.

  Lemma own_units_few rs room units j :
    flow rs room (fractions units) -> size (own_units units j) <= D.
  Proof.
    intros HF. pose proof (flow_demands _ _ _ HF j) as Hamount. unfold amount in Hamount.
    rewrite chance_as_fractions, <- size_filter in Hamount. apply le_IZR.
    pose proof unit_positive. apply (Rmult_le_reg_r (/ IZR D)); [easy |].
    now rewrite Rinv_r by (apply not_0_IZR; lia).
  Qed.

  Lemma rounding_alike rs room units :
    flow rs room (fractions units) ->
    alike (law (roll_requests D units)) (round_flow (fractions units)).
  Proof.
    intros HF. apply alike_mapped. unfold dice, keys_of. rewrite outcomes_as_fractions, map_map.
    apply alike_in_turn. intros j _. unfold own_flow. rewrite part_of_units.
    eapply request_alike, own_units_few, HF.
  Qed.
End Units.

(** * The dice are few *)

Lemma walk_rolls own steps v : rolls_at_most (Z.of_nat steps) (size own) (roll_walk own steps v).
Proof.
  revert v. induction steps as [| steps IH]; intros v; [easy |]. cbn [roll_walk].
  destruct (0 <? _) eqn:Hon; [| easy].
  replace (Z.of_nat (S steps)) with (1 + Z.of_nat steps) by lia.
  apply rolls_and_then; [| intros; apply rolls_mapped, IH].
  apply rolls_toss. split; [lia |]. rewrite size_count. apply count_both. intros t _.
  destruct (uses (Edge v Forward) t) eqn:Hnorth, (uses (Edge v Store) t) eqn:Heast; try easy.
  apply uses_iff in Hnorth, Heast.
  destruct (edges_in_order _ _ _ _ Hnorth Heast); [easy | geometry].
Qed.

Lemma walk_steps_within L own : 0 <= L -> within L own -> Z.of_nat (walk_steps own) <= L.
Proof.
  intros HL Hown. enough (walk_steps own <= Z.to_nat L)%nat by lia.
  apply list_max_le, Forall_map, Forall_forall. intros t Ht%Hown. unfold size in Ht. lia.
Qed.

Lemma request_rolls D L own :
  0 <= L -> within L own -> size own <= D -> rolls_at_most (1 + L) D (roll_request D own).
Proof.
  intros HL Hown%(walk_steps_within _ _ HL) Hsize. unfold roll_request.
  destruct own as [| t others]; [cbn [rolls_at_most]; lia |].
  apply rolls_and_then; [apply rolls_toss; unfold size in *; cbn [length] in *; lia |].
  intros []; [| easy]. now apply rolls_mapped, (rolls_more _ _ _ _ _ (walk_rolls _ _ _)).
Qed.
