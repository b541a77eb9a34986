(** Putting programs with dice together, and the laws that result. *)

From Pktref Require Export Spec.Dice Lib.Numbers.

Fixpoint and_then {A B} (r : rolling A) (rest : A -> rolling B) : rolling B :=
  match r with
  | Done x => rest x
  | Roll faces go_on => Roll faces (fun face => and_then (go_on face) rest)
  end.

Definition mapped {A B} (f : A -> B) (r : rolling A) : rolling B :=
  and_then r (fun x => Done (f x)).

(** One program after another, from the first. *)
Fixpoint in_turn {A} (rs : list (rolling A)) : rolling (list A) :=
  match rs with
  | [] => Done []
  | r :: others => let later := in_turn others in and_then r (fun x => mapped (cons x) later)
  end.

(** True with the chance [heads] / [faces]. *)
Definition toss (heads faces : Z) : rolling bool :=
  Roll (Z.to_pos faces) (fun face => Done (face <? heads)).

Lemma count_below heads faces :
  0 <= heads <= faces -> count (fun face => face <? heads) (range 0 faces) = heads.
Proof.
  intros Hheads. enough (E : forall n, count (fun face => face <? heads) (range 0 (Z.of_nat n))
                                       = Z.min heads (Z.of_nat n)).
  { rewrite <- (Z2Nat.id faces), E; lia. }
  intros n. unfold range. rewrite Nat2Z.id, count_map.
  induction n as [| n IH]; [cbn; lia |]. rewrite seq_S, count_app, IH, count_cons, count_nil. lia.
Qed.

(** * Laws *)

Local Open Scope R_scope.

(** No function tells the two apart by its mean. *)
Definition alike {A} (d d' : weighted A) : Prop := forall f, expect d f = expect d' f.

Lemma expect_roll {A} faces (go_on : Z -> rolling A) f :
  expect (law (Roll faces go_on)) f =
  / IZR (Zpos faces) * add_up (fun face => expect (law (go_on face)) f) (range 0 (Zpos faces)).
Proof.
  cbn [law]. rewrite flat_map_concat_map, expect_concat, add_up_map, <- add_up_scale.
  apply add_up_ext. intros. apply expect_scaled.
Qed.

Lemma expect_and_then {A B} (r : rolling A) (rest : A -> rolling B) f :
  expect (law (and_then r rest)) f = expect (law r) (fun x => expect (law (rest x)) f).
Proof.
  induction r as [x | faces go_on IH]; cbn [and_then]; [cbn; lra |].
  rewrite !expect_roll. f_equal. apply add_up_ext. auto.
Qed.

Lemma expect_mapped {A B} (g : A -> B) r f :
  expect (law (mapped g r)) f = expect (law r) (fun x => f (g x)).
Proof. unfold mapped. rewrite expect_and_then. apply expect_ext. intros. cbn. lra. Qed.

Lemma alike_mapped {A B} (g : A -> B) r d : alike (law r) d -> alike (law (mapped g r)) (image g d).
Proof. intros E f. now rewrite expect_mapped, expect_image. Qed.

Lemma alike_in_turn {K A} (program : K -> rolling A) (d : K -> weighted A) ks :
  (forall k, In k ks -> alike (law (program k)) (d k)) ->
  alike (law (in_turn (map program ks))) (independent (map d ks)).
Proof.
  induction ks as [| k ks IH]; intros E f; [easy |]. cbn [map in_turn].
  rewrite expect_and_then, expect_independent, E by now left.
  apply expect_ext. intros x _. rewrite expect_mapped. apply IH. auto with datatypes.
Qed.

Lemma expect_toss heads faces f :
  (0 <= heads <= faces)%Z -> (0 < faces)%Z ->
  expect (law (toss heads faces)) f =
  (IZR heads * f true + (IZR faces - IZR heads) * f false) / IZR faces.
Proof.
  intros Hheads Hfaces. unfold toss. rewrite expect_roll, Z2Pos.id by easy.
  rewrite (add_up_ext _ (fun face => f false + (f true - f false) * indicator (face <? heads)%Z))
    by (intros face _; destruct (face <? heads)%Z; cbn; lra).
  rewrite add_up_add, add_up_scale, add_up_const, <- count_add_up, count_below, size_range by lia.
  lra.
Qed.

Lemma law_positive {A} (r : rolling A) w x : In (w, x) (law r) -> 0 < w.
Proof.
  revert w. induction r as [y | faces go_on IH]; intros w; [intros [[= <- _] | []]; lra |].
  intros (face & _ & ([v y] & [= <- ->] & Hv%IH)%in_map_iff)%in_flat_map.
  now apply Rmult_lt_0_compat; [apply Rinv_0_lt_compat, IZR_lt |].
Qed.

Lemma law_distribution {A} (r : rolling A) : distribution (law r).
Proof.
  split; [intros w x ?%law_positive; lra |]. unfold mass.
  induction r as [x | faces go_on IH]; [cbn; lra |].
  rewrite expect_roll, (add_up_ext _ (fun _ => 1)), add_up_const, size_range by auto with zarith.
  field. now apply not_0_IZR.
Qed.

(** * Outcomes *)

(** Every outcome of a program has some chance, so whatever is alike has it too. *)
Lemma alike_outcomes {A} `{Comparable A} (r : rolling A) d x :
  alike (law r) d -> In x (outcomes (law r)) -> In x (outcomes d).
Proof.
  intros E ([w y] & <- & Hin)%in_map_iff. cbn [snd].
  destruct (member_spec y (outcomes d)) as [| Hnot]; [easy | exfalso].
  specialize (E (fun z => indicator (same y z))).
  rewrite (expect_zero d) in E by (intros z Hz; rewrite same_not; [easy | congruence]).
  pose proof (law_positive _ _ _ Hin). pose proof (proj1 (law_distribution r)) as Hlaw.
  apply in_split in Hin as (before & behind & Esplit). rewrite Esplit in *.
  rewrite expect_app in E. cbn [expect] in E. rewrite same_refl in E. cbn [indicator] in E.
  assert (0 <= chance before (same y) /\ 0 <= chance behind (same y)); [| unfold chance in *; lra].
  split; apply chance_nonneg; intros v z ?; apply (Hlaw v z); auto with datatypes.
Qed.

Local Close Scope R_scope.

Lemma outcomes_roll {A} faces (go_on : Z -> rolling A) x :
  In x (outcomes (law (Roll faces go_on))) <->
  exists face, 0 <= face < Zpos faces /\ In x (outcomes (law (go_on face))).
Proof.
  cbn [law]. rewrite flat_map_concat_map, outcomes_concat. split.
  - intros (? & (face & <- & ?%in_range)%in_map_iff & Hx). rewrite outcomes_scaled in Hx. eauto.
  - intros (face & Hface & Hx). eexists. split; [apply in_map, (in_range face), Hface |].
    now rewrite outcomes_scaled.
Qed.

(** Any way of throwing gives one of the outcomes, if it shows only faces that the die has. *)
Lemma play_is_outcome {A State} (throw : positive -> State -> Z * State) (r : rolling A) s :
  (forall faces s, 0 <= fst (throw faces s) < Zpos faces) -> In (play throw r s) (outcomes (law r)).
Proof.
  intros Hthrow. revert s. induction r as [x | faces go_on IH]; intros s; [now left |].
  apply outcomes_roll. cbn [play]. specialize (Hthrow faces s).
  destruct (throw faces s) as [face s']. eauto.
Qed.

Lemma congruential_in_range faces state : 0 <= fst (congruential faces state) < Zpos faces.
Proof.
  unfold congruential. cbn [fst]. set (x := _ + _). pose proof (Z.mod_pos_bound x (2 ^ 64) eq_refl).
  split; [apply Z.div_pos; lia | apply Z.div_lt_upper_bound; [easy |]].
  now apply Z.mul_lt_mono_pos_r.
Qed.

(** * Counting the dice *)

Lemma rolls_more {A} (r : rolling A) dice dice' most most' :
  rolls_at_most dice most r -> dice <= dice' -> most <= most' -> rolls_at_most dice' most' r.
Proof.
  revert dice dice'. induction r as [x | faces go_on IH]; cbn; intros dice dice'; [lia |].
  intros [Hfaces Hrest] Hdice Hmost. split; [lia |]. intros face Hface%Hrest.
  apply (IH _ _ _ Hface); lia.
Qed.

Lemma rolls_and_then {A B} (r : rolling A) (rest : A -> rolling B) dice dice' most :
  rolls_at_most dice most r -> (forall x, rolls_at_most dice' most (rest x)) ->
  rolls_at_most (dice + dice') most (and_then r rest).
Proof.
  intros Hr Hrest. revert dice Hr. induction r as [x | faces go_on IH]; cbn; intros dice Hr.
  - apply (rolls_more _ _ _ _ _ (Hrest x)); lia.
  - split; [apply Hr |]. intros face Hface%Hr%IH. apply (rolls_more _ _ _ _ _ Hface); lia.
Qed.

Lemma rolls_mapped {A B} (f : A -> B) r dice most :
  rolls_at_most dice most r -> rolls_at_most dice most (mapped f r).
Proof. intros Hr. rewrite <- (Z.add_0_r dice). now apply rolls_and_then. Qed.

Lemma rolls_in_turn {K A} (program : K -> rolling A) ks dice most :
  (forall k, In k ks -> rolls_at_most dice most (program k)) ->
  rolls_at_most (size ks * dice) most (in_turn (map program ks)).
Proof.
  induction ks as [| k ks IH]; intros Hks; [easy |].
  rewrite size_cons, Z.mul_add_distr_r, Z.mul_1_l.
  apply rolls_and_then; [| intros; apply rolls_mapped, IH]; auto with datatypes.
Qed.

Lemma rolls_toss heads faces most : 0 < faces <= most -> rolls_at_most 1 most (toss heads faces).
Proof. intros Hfaces. split; [now rewrite Z2Pos.id | easy]. Qed.
