(** Find the calm stretch that ends at a column, and the next free column.

    Both are searches among intervals of columns, so their lengths cost nothing. *)

From Coq Require Import Lia Bool ZifyBool.
From Pktref Require Import Spec.Certificate Lib.Table Lib.Loops Lib.Intervals.
From Pktref Require Import Checker.Lanes Checker.PriceTable Checker.Trips.

Definition reach_from (x : Z) (f : forest (Z * Z)) (floor : Z) : Z := reach fst snd x f floor.

Lemma reach_from_passes items x floor low high :
  In (low, high) items -> low <= x -> high <= reach_from x (forest_of fst snd items) floor.
Proof. exact (fun Hin Hlow => reach_passes _ _ _ _ _ _ (forest_of_holds fst snd _) Hin Hlow _). Qed.

Definition past_all (items : list (Z * Z)) : Z := fold_left (fun x e => Z.max x (snd e)) items 0.

Lemma past_all_passes items low high : In (low, high) items -> high <= past_all items.
Proof.
  unfold past_all. rewrite in_rev, <- fold_left_rev_right.
  induction (rev items) as [| e rest IH]; [easy |]. intros [-> | ?%IH]; simpl; lia.
Qed.

Lemma lane_halves a x : lane a x / 2 = x.
Proof. destruct a; unfold lane; Z.div_mod_to_equations; lia. Qed.

Section Stretches.
  Variables (i : instance) (c : certificate) (offset : Z -> Z) (t : table entries).
  Hypothesis Ht : tabulates offset c t.

  Definition begins (ch : change) : Z := from ch - offset (link ch).
  Definition ends (ch : change) : Z := until ch - offset (link ch).

  Lemma applies_by_column v x ch :
    applies v (x + offset v) ch = true <-> link ch = v /\ begins ch <= x < ends ch.
  Proof.
    unfold applies, begins, ends. destruct (Z.eqb_spec (link ch) v) as [-> |]; lia.
  Qed.

  (** * Calm stretches *)

  (** What ends a calm: each priced column, and both ends of each change, as empty intervals. *)
  Definition events : list (Z * Z) :=
    map_onto (fun '(key, _) => (key / 2, key / 2 + 1)) (bindings t)
      (map_onto (fun ch => (begins ch, begins ch)) (changes i)
        (map_onto (fun ch => (ends ch, ends ch)) (changes i) [])).

  Lemma calm_without_events y x :
    (forall low high, In (low, high) events -> low <= x -> high <= y) -> calm i c offset y x.
  Proof.
    intros Hnone v z Hz. unfold events in Hnone. setoid_rewrite in_map_onto in Hnone.
    do 2 setoid_rewrite in_map_onto in Hnone. setoid_rewrite in_map_iff in Hnone. split.
    - unfold link_open, capacity_at.
      enough (Hsame : forall ch, In ch (changes i) ->
                applies v (z + offset v) ch = applies v (x + offset v) ch).
      { replace (find (applies v (z + _)) _) with (find (applies v (x + offset v)) (changes i));
          [easy | clear Hnone].
        induction (changes i) as [| ch rest IH]; simpl in *; [| rewrite Hsame, IH]; auto. }
      intros ch Hch. apply eq_true_iff_eq. rewrite !applies_by_column.
      assert (begins ch <= x -> begins ch <= y) by (apply Hnone; eauto).
      assert (ends ch <= x -> ends ch <= y) by (apply Hnone; eauto 6). lia.
    - intros a. destruct (unlisted_is_free _ _ _ a v z Ht) as [| Hin]; [assumption |].
      enough (z + 1 <= y) by lia. apply (Hnone z); [left | lia].
      eexists. split; [| exact Hin]. simpl. now rewrite lane_halves.
  Qed.

  (** [since x floor] is a column, not before [floor], from which all is calm up to [x]. *)
  Definition finds_calm (since : Z -> Z -> Z) : Prop :=
    forall x floor, floor <= since x floor /\ calm i c offset (since x floor) x.

  Lemma events_find_calm : finds_calm (fun x => reach_from x (forest_of fst snd events)).
  Proof.
    intros x floor. split; [apply reach_floor |]. apply calm_without_events, reach_from_passes.
  Qed.

  (** * Free columns *)

  Definition free_from (x edge : Z) : Prop :=
    x <= edge /\ forall last, free_until i c offset last edge.

  Lemma free_past_events x : free_from x (Z.max x (past_all events)).
  Proof.
    split; [lia |]. intros last v. set (edge := Z.max x _).
    destruct (calm_is_free i c offset edge (Z.max edge last)) with (v := v) as [Htoll Hopen];
      [| lia |].
    - apply calm_without_events. intros low high ?%past_all_passes _. lia.
    - split; [assumption |]. intros z Hz. apply Hopen. lia.
  Qed.

  (** The columns with a priced link or a closure. The other intervals here are empty. *)
  Definition obstacles : list (Z * Z) :=
    map_onto (fun '(key, _) => (key / 2, key - key / 2)) (bindings t)
      (map_onto (fun ch => (begins ch,
                            if Z.of_N (new_capacity ch) =? 0 then ends ch else begins ch))
                (changes i) []).

  (** If a link is closed but for its changes, a packet may have to wait for the last of them. *)
  Definition opens_a_closed_link : bool :=
    existsb (fun ch => Z.of_N (capacity i (link ch)) =? 0) (changes i).

  Lemma free_without_obstacles x :
    opens_a_closed_link = false ->
    (forall low high, In (low, high) obstacles -> low <= x -> high <= x) -> free_from x x.
  Proof.
    intros Husual Hnone. split; [lia |]. intros last v. unfold obstacles in Hnone.
    do 2 setoid_rewrite in_map_onto in Hnone. setoid_rewrite in_map_iff in Hnone. split.
    - destruct (unlisted_is_free _ _ _ Forward v x Ht) as [| Hin]; [assumption |].
      enough (lane Forward x - x <= x) by (unfold lane in *; lia). apply (Hnone x); [left | lia].
      eexists. split; [| exact Hin]. cbv beta iota. now rewrite lane_halves.
    - intros z _. unfold link_open, capacity_at.
      destruct (find (applies v (x + _)) _) as [ch |] eqn:Hnow.
      + intros _. apply find_some in Hnow as [Hin [_ Hnow]%applies_by_column].
        destruct (Z.of_N (new_capacity ch) =? 0) eqn:Hcloses; [| lia].
        enough (ends ch <= x) by lia. apply (Hnone (begins ch)); [right; left | lia].
        exists ch. now rewrite Hcloses.
      + destruct (find (applies v (z + _)) _) as [ch |] eqn:Hthen; [intros _ | easy].
        apply find_some in Hthen as [Hin [<- _]%applies_by_column].
        destruct (Z.of_N (capacity i (link ch)) =? 0) eqn:Hclosed; [| lia].
        exfalso. apply not_true_iff_false in Husual.
        apply Husual, existsb_exists. eauto.
  Qed.

  (** [known] has the answer at the end of each obstacle. Any other would get the [far] one. *)
  Definition next_free (blocked : forest (Z * Z)) (far : Z) (known : table Z) (x : Z) : Z :=
    let clear := reach_from x blocked x in
    if clear =? x then x else get (Z.max clear far) clear known.

  (** Going from the last obstacle to the first, each takes the answer of those after it. *)
  Definition free_finder (far : Z) : Z -> Z :=
    if opens_a_closed_link then fun x => Z.max x far
    else
      let all := obstacles in
      let blocked := forest_of fst snd all in
      let note known '((_, x) : Z * Z) := set x (next_free blocked far known x) known in
      next_free blocked far (fold_left note (sort_by (fun e e' => snd e' <=? snd e) all) empty).

  Lemma free_finder_finds_free x : free_from x (free_finder (past_all events) x).
  Proof.
    unfold free_finder. destruct opens_a_closed_link eqn:Husual; [apply free_past_events |].
    set (far := past_all events).
    pose (sound known := forall x, free_from x (get (Z.max x far) x known)).
    assert (Hnext : forall known, sound known ->
              forall x, free_from x (next_free (forest_of fst snd obstacles) far known x)).
    { intros known Hknown y. unfold next_free. set (clear := reach_from _ _ _).
      destruct (Z.eqb_spec clear y) as [Hclear |].
      - apply free_without_obstacles; [assumption |]. intros low high Hin Hlow.
        rewrite <- Hclear. now apply (reach_from_passes _ _ _ low).
      - destruct (Hknown clear). split; [| assumption].
        transitivity clear; [apply reach_floor | assumption]. }
    apply Hnext, fold_invariant; [| exact free_past_events].
    intros known [_ y] Hknown z. rewrite get_set. destruct (Z.eqb_spec z y) as [-> |]; auto.
  Qed.
End Stretches.
