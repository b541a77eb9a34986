(** Lemma 2's search itself: list every candidate, and hand out the largest that passes. *)

From Pktref Require Import Lib.Loops.
From Pktref Require Export Paper.Section4.Algorithm.

(** The routes of at most [L] edges that end [n] rows up, with forwards before stores. *)
Fixpoint routes_up (L : nat) (n : Z) : list route :=
  if n =? 0 then [[]] else
  match L with
  | O => []
  | S shorter =>
    map (cons Forward) (routes_up shorter (n - 1)) ++ map (cons Store) (routes_up shorter n)
  end.

Definition shapes_for (L : Z) (wanted : option (vertex * Z)) : list (vertex * route) :=
  match wanted with Some (v, n) => map (pair v) (routes_up (Z.to_nat L) n) | None => [] end.

(** The paths that serve some request, each where it first occurs. *)
Definition shapes (rs : demand) (js : list nat) (L : Z) : list (vertex * route) :=
  rev (distinct (rev (flat_map (fun j => shapes_for L (errand_of rs j)) js))).

Definition powers_up_to (M : Z) : list Z := map (Z.pow 2) (range 0 (Z.log2 M + 1)).

Definition on_path (s : vertex * route) (n : Z) : list trip :=
  repeat (Trip 0 (fst s) (snd s)) (Z.to_nat n).

(** Each way to put one of the [counts] of packets on some of the paths, but not on none. *)
Fixpoint choices (counts : list Z) (ss : list (vertex * route)) : list (list trip) :=
  match ss with
  | [] => []
  | s :: rest =>
    let later := choices counts rest in
    flat_map (fun n => map (app (on_path s n)) ([] :: later)) counts ++ later
  end.

Definition candidates (rs : demand) (js : list nat) (L : Z) : list (list trip) :=
  [] :: choices (powers_up_to (size js)) (shapes rs js L).

Definition passes_test (rs : demand) (js : list nat) (room : action -> Z) (C : list trip) : bool :=
  forallb (fun t =>
    (class_size errand (errand t) C <=? class_size (errand_of rs) (errand t) js) &&
    forallb (fun e => count (uses e) C <=? room (way e)) (edges t)) C.

Definition search_tile (room : action -> Z) (L : Z) (rs : demand) (js : list nat) : list trip :=
  sort_by (fun t u => Nat.leb (key t) (key u))
          (hand_out rs js (largest (filter (passes_test rs js room) (candidates rs js L)))).

(** * The paths *)

Lemma in_routes_up L v n w : In w (routes_up L n) <-> leads v (v + n) w /\ (length w <= L)%nat.
Proof.
  revert v n w. induction L as [| L IH]; intros v n w; cbn [routes_up];
    destruct (Z.eqb_spec n 0) as [-> | Hn].
  1-3: destruct w; simpl; intuition (easy || lia).
  rewrite in_app_iff, !in_map_iff. setoid_rewrite (IH (v + 1) (n - 1)). setoid_rewrite (IH v n).
  replace (v + 1 + (n - 1)) with (v + n) by lia. split.
  - intros [(w' & <- & ? & ?) | (w' & <- & ? & ?)]; simpl; intuition lia.
  - destruct w as [| [] w]; simpl; [lia | right | left]; exists w; intuition lia.
Qed.

Lemma in_shapes rs js L v w :
  In (v, w) (shapes rs js L) <->
  (exists j, In j js /\ errand_of rs j = Some (v, forwards w)) /\
  leads (row v) (row v + forwards w) w /\ (length w <= Z.to_nat L)%nat.
Proof.
  unfold shapes. rewrite <- in_rev, in_distinct, <- in_rev, in_flat_map. split.
  - intros (j & Hj & Hshape). destruct (errand_of rs j) as [[u n] |] eqn:E; [| easy].
    apply in_map_iff in Hshape as (? & [= -> ->] & [Hleads ?]%(in_routes_up _ (row v))).
    rewrite (leads_forwards _ _ _ Hleads), Z.add_simpl_l. eauto.
  - intros [(j & Hj & E) Hw%in_routes_up]. exists j. rewrite E. split; [easy | now apply in_map].
Qed.

Lemma shapes_NoDup rs js L : NoDup (shapes rs js L).
Proof. apply NoDup_rev, distinct_NoDup. Qed.

(** * The candidates *)

Lemma choices_shapes counts ss C t : In C ([] :: choices counts ss) -> In t C -> In (shape t) ss.
Proof.
  revert C. induction ss as [| [v w] ss IH]; intros C [<- | HC]; try easy.
  apply in_app_iff in HC as [(n & _ & (C' & <- & HC')%in_map_iff)%in_flat_map | HC].
  - intros [->%repeat_spec | Ht]%in_app_iff; [now left | right; eauto].
  - right. apply (IH C); [now right | easy].
Qed.

Lemma choices_complete counts ss (many : vertex * route -> Z) :
  (forall s, In (many s) (0 :: counts)) ->
  In (flat_map (fun s => on_path s (many s)) ss) ([] :: choices counts ss).
Proof.
  intros Hmany. induction ss as [| s ss IH]; [now left |]. cbn [choices].
  change (flat_map ?f (s :: ss)) with (f s ++ flat_map f ss). cbv beta.
  destruct (Hmany s) as [<- | Hcount].
  - destruct IH; [now left | right; auto with datatypes].
  - right. apply in_app_iff. left. apply in_flat_map. eauto using in_map.
Qed.

(** Grouping paths by their shape changes no count that looks only at shapes. *)
Lemma count_regrouped (p : vertex * route -> bool) ss C :
  NoDup ss -> incl (map shape C) ss ->
  count (fun t => p (shape t)) (flat_map (fun s => on_path s (copies C s)) ss)
  = count (fun t => p (shape t)) C.
Proof.
  intros Hss Hincl. rewrite count_flat_map.
  transitivity (sum (fun s => copies C s * Z.b2z (p s)) ss).
  - apply sum_ext. intros [v w] _. unfold on_path.
    rewrite <- (Z2Nat.id (copies C _)) at 2 by apply count_nonneg.
    induction (Z.to_nat _) as [| n IH]; [easy |]. cbn [repeat]. rewrite count_cons, IH.
    change (shape _) with (v, w). lia.
  - unfold copies, class_size, count. erewrite sum_ext by (intros; apply sum_scale).
    rewrite sum_swap. apply sum_ext. intros t Ht.
    apply (sum_one (fun s => Z.b2z (p s))); auto using in_map.
Qed.

Section Search.
  Variables (rs : demand) (js : list nat) (room : action -> Z) (L : Z).
  Hypothesis room_nonneg : forall a, 0 <= room a.
  Hypothesis L_nonneg : 0 <= L.

  Lemma passes_test_iff C :
    passes_test rs js room C = true <->
    (forall e, count (uses e) C <= room (way e)) /\
    forall k, class_size errand k C <= class_size (errand_of rs) k js.
  Proof.
    unfold passes_test. rewrite forallb_forall. setoid_rewrite andb_true_iff.
    setoid_rewrite forallb_forall. setoid_rewrite Z.leb_le. split; [| intros []; auto].
    intros Htests. split.
    - intros e. apply count_bounded; [easy |]. intros t [_ ?]%Htests ?%uses_iff. auto.
    - intros k. apply count_bounded; [apply count_nonneg |]. now intros t [? _]%Htests <-%same_iff.
  Qed.

  Lemma candidate_passes C :
    In C (candidates rs js L) -> passes_test rs js room C = true ->
    passes rs js room C /\ within L C.
  Proof.
    intros HC [Hfits Hcopies]%passes_test_iff. split; [split; [| easy ..] |];
      intros t (_ & Hleads & Hlength)%(choices_shapes _ _ _ _ HC)%in_shapes; [easy |].
    unfold size. lia.
  Qed.

  Lemma candidate_found C :
    passes rs js room C -> within L C -> powers_of_two C ->
    exists C', In C' (filter (passes_test rs js room) (candidates rs js L)) /\ size C' = size C.
  Proof.
    intros [Hends Hfits Hcopies] Hwithin Hpowers.
    assert (Hshapes : incl (map shape C) (shapes rs js L)).
    { intros s (t & <- & Ht)%in_map_iff. apply in_shapes.
      split; [| split; [now apply Hends | apply Hwithin in Ht; unfold size in Ht; lia]].
      assert (Hsome : 0 < class_size (errand_of rs) (errand t) js).
      { eapply Z.lt_le_trans, Hcopies. apply count_positive. exists t. now rewrite same_refl. }
      apply count_positive in Hsome as (j & ? & ?%same_iff). eauto. }
    assert (Hfew : forall s, copies C s <= size js).
    { intros s. transitivity (size C); [rewrite size_count; now apply count_le |].
      rewrite !size_count. apply (count_by_classes errand (errand_of rs)). intros k.
      erewrite count_ext, (count_ext _ _ js) by (intros; apply andb_true_r). apply Hcopies. }
    pose proof (fun p => count_regrouped p _ C (shapes_NoDup rs js L) Hshapes) as Hsame.
    set (C' := flat_map _ _) in Hsame. exists C'. rewrite filter_In, passes_test_iff. repeat split.
    - apply choices_complete. intros s. specialize (Hfew s).
      destruct (Hpowers s) as [-> | (n & Hn & E)]; [now left | right]. rewrite E in *.
      apply in_map, in_range. apply Z.log2_le_mono in Hfew. rewrite Z.log2_pow2 in Hfew; lia.
    - intros e. rewrite <- Hfits.
      apply Z.eq_le_incl, (Hsame (fun s => member e (edges_from (fst s) (snd s)))).
    - intros k. rewrite <- Hcopies.
      apply Z.eq_le_incl, (Hsame (fun s => same (Some (fst s, forwards (snd s))) k)).
    - rewrite !size_count. apply (Hsame (fun _ => true)).
  Qed.

  Theorem search_good :
    NoDup js -> (forall j, rs j <> None -> In j js) ->
    good_packing 2 rs room L (search_tile room L rs js).
  Proof.
    intros Hjs Hlisted. unfold search_tile. set (passing := filter _ _).
    assert (Hbest : passes rs js room (largest passing) /\ within L (largest passing)).
    { destruct (largest_spec passing) as [[<- | [? ?]%filter_In] _];
        apply candidate_passes; easy || now left. }
    destruct Hbest as [[Hshapes Hpacking]%hand_out_packing Hwithin]; [| easy].
    set (P := hand_out _ _ _) in *. set (sorted := sort_by _ P).
    assert (Hcounts : forall p, count p sorted = count p P)
      by (intros; apply sum_permutation, sort_permutation).
    assert (Hpart : part sorted P) by (intros p; now rewrite Hcounts).
    split; [now apply (packing_part _ _ P) | |].
    - intros t Ht%(part_incl _ _ Hpart)%(in_map shape). rewrite Hshapes in Ht.
      apply in_map_iff in Ht as (u & [= _ <-] & Hu). auto.
    - intros P' HP' Hshort.
      destruct (half_by_powers_of_two rs js room L P') as (C & ? & ? & ? & ?); [easy .. |].
      destruct (candidate_found C) as (C' & Hsize%largest_size & ?); [easy .. |].
      rewrite (size_count sorted), Hcounts, <- size_count, <- (size_map shape P), Hshapes, size_map.
      fold passing in Hsize. lia.
  Qed.
End Search.
