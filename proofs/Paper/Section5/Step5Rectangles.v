(** The cuts in the proof of Theorem 3: all requests can leave their quadrants together, exactly
    when no rectangle holds more of them than its border can carry out. *)

From Coq Require Import Classical_Prop.
From Pktref Require Export Paper.Section2.Tiles.

(** [X] leads some of the requests of [P] out of their quadrants. Only the origins of [P] count. *)
Record exits (g : tiling) (gamma : Z) (P X : list trip) : Prop := {
  exits_keys : NoDup (map key X);
  exits_from : incl (map seat X) (map seat P);
  exits_escape : forall x, In x X -> escapes g x;
  exits_fit : forall e, count (uses e) X <= gamma;
}.

(** What is asked of the maximum flow. *)
Definition most_exits (g : tiling) (gamma : Z) (P X : list trip) : Prop :=
  exits g gamma P X /\ forall X', exits g gamma P X' -> size X' <= size X.

Lemma exits_size g gamma P X : exits g gamma P X -> size X <= size P.
Proof.
  intros [Hkeys Hfrom _ _]. rewrite <- (size_map seat X), <- (size_map seat P), !size_count.
  apply count_incl; [| easy]. apply (NoDup_map_inv fst). now rewrite map_map.
Qed.

Definition overloaded (gamma : Z) (P : list trip) (box : rectangle) : bool :=
  gamma * (rows box + columns box) <? count (fun t => inside box (origin t)) P.

Definition in_a_quadrant (g : tiling) (box : rectangle) : Prop :=
  0 < rows box /\ 0 < columns box /\
  forall v, inside box v = true -> cell g v = cell g (corner box).

(** * Hall's condition, for any set of vertices

    [free] lists each edge once for every path that it can still take. *)

Definition cut_by (set : vertex -> bool) (e : edge) : bool :=
  set (start e) && negb (set (finish e)).

Definition slack (set : vertex -> bool) (P : list trip) (free : list edge) : Z :=
  count (cut_by set) free - count (fun t => set (origin t)) P.

Lemma slack_submodular s s' P free :
  slack (fun v => s v || s' v) P free + slack (fun v => s v && s' v) P free
  <= slack s P free + slack s' P free.
Proof.
  unfold slack, cut_by. induction free as [| e free IH].
  - rewrite !count_nil. induction P as [| t P IH]; [easy |]. rewrite !count_cons. lia.
  - rewrite !count_cons. lia.
Qed.

Section Hall.
  Variable region : vertex -> bool.

  Definition in_region (set : vertex -> bool) : Prop := forall v, set v = true -> region v = true.
  Definition roomy P free : Prop := forall set, in_region set -> 0 <= slack set P free.

  Definition gets_out (t : trip) : Prop :=
    (forall e, In e (edges t) -> region (start e) = true) /\ region (last_vertex t) = false.

  (** A step harms only the sets without slack that it enters. If both steps did, the union of the
      two sets would have no slack either, and less than none with the origin added. *)
  Lemma harmless_step t P free :
    roomy (t :: P) free -> region (origin t) = true ->
    exists a before behind, free = before ++ Edge (origin t) a :: behind /\
      roomy (Trip (key t) (next (origin t) a) [] :: P) (before ++ behind).
  Proof.
    intros Hroomy Hinside. apply NNPP. intros Hnone. set (v := origin t) in *.
    assert (Htight : forall a, exists set, in_region set /\ slack set (t :: P) free <= 0 /\
              set v = false /\ (In (Edge v a) free -> set (next v a) = true)).
    { intros a. destruct (member_spec (Edge v a) free) as [(before & behind & E)%in_split |].
      - apply NNPP. intros Hloose. apply Hnone. exists a, before, behind. split; [easy |].
        intros set Hset. apply Z.nlt_ge. intros Hshort. apply Hloose. exists set.
        specialize (Hroomy set Hset). unfold slack, cut_by in *.
        rewrite E, !count_app, !count_cons in *. unfold finish in *. cbn [start way origin] in *.
        fold v in Hroomy |- *. split; [easy |].
        destruct (set v), (set (next v a)); cbn [andb negb Z.b2z] in *; repeat split; lia.
      - exists (fun _ => false). unfold slack. now rewrite !count_none. }
    destruct (Htight Store) as (s & Hs & ? & ? & Heast), (Htight Forward)
      as (s' & Hs' & ? & ? & Hnorth).
    pose proof (slack_submodular s s' (t :: P) free).
    assert (0 <= slack (fun u => s u && s' u) (t :: P) free)
      by (apply Hroomy; now intros u [?%Hs _]%andb_prop).
    set (grown := fun u => same u v || (s u || s' u)).
    assert (0 <= slack grown (t :: P) free).
    { apply Hroomy. intros u [->%same_iff | [|]%orb_prop]%orb_prop; auto. }
    assert (count (cut_by grown) free <= count (cut_by (fun u => s u || s' u)) free).
    { clear - Heast Hnorth. apply count_le. intros [u a] He. unfold cut_by, grown, finish.
      cbn [start way]. destruct (same_spec u v) as [-> |]; [| lia].
      destruct a; [specialize (Heast He) | specialize (Hnorth He)]; lia. }
    assert (count (fun u => s (origin u) || s' (origin u)) P
      <= count (fun u => grown (origin u)) P).
    { clear. apply count_le. unfold grown. lia. }
    assert (grown v = true) by (unfold grown; now rewrite same_refl).
    unfold slack in *. rewrite !count_cons in *. subst v. lia.
  Qed.

  Lemma hall P free :
    roomy P free -> exists X, map seat X = map seat P /\ (forall x, In x X -> gets_out x) /\
                              forall e, count (uses e) X <= count (same e) free.
  Proof.
    remember (length P + length free)%nat as n eqn:Hn. revert P free Hn.
    induction n as [n IH] using lt_wf_ind. intros [| t P] free -> Hroomy.
    { exists []. repeat split; try easy. intros. apply count_nonneg. }
    destruct (region (origin t)) eqn:Hinside.
    - destruct (harmless_step _ _ _ Hroomy Hinside) as (a & before & behind & -> & Hnext).
      eapply IH in Hnext as ([| x X] & [= Hkey Horigin Hseats] & Hout & Hfit);
        [| | reflexivity]; [| rewrite !app_length; simpl; lia].
      destruct (Hout x) as [Hedges Hend]; [now left |]. unfold edges, last_vertex in Hedges, Hend.
      rewrite Horigin in Hedges, Hend. exists (Trip (key t) (origin t) (a :: word x) :: X).
      split; [simpl; now f_equal |]. split.
      + intros y [<- | ?]; [| now apply Hout; right]. split; [intros e [<- |] |]; auto.
      + intros e. specialize (Hfit e). rewrite count_app, !count_cons in *.
        enough (uses e (Trip (key t) (origin t) (a :: word x)) = same e (Edge (origin t) a) ||
          uses e x) by lia.
        unfold uses, edges. now rewrite Horigin.
    - destruct (IH (length P + length free)%nat ltac:(simpl; lia) P free eq_refl)
        as (X & ? & Hout & ?).
      + intros set Hset%Hroomy. unfold slack in *. rewrite count_cons in Hset. lia.
      + exists (Trip (key t) (origin t) [] :: X). split; [simpl; now f_equal |]. split; [| easy].
        intros y [<- |]; [easy | auto].
  Qed.
End Hall.

(** * It is enough to test rectangles *)

(** The [n] lines of the box that run in direction [a], from the line [y] on. *)
Definition slice (a : action) (box : rectangle) (y n : Z) : rectangle :=
  Rectangle (place a (along a (corner box)) y) (sizes n (rows box) a) (sizes (columns box) n a).

Section Rectangles.
  Variables (g : tiling) (gamma : Z) (P : list trip) (es : list edge) (set : vertex -> bool) (c :
    vertex).
  Hypothesis gamma_nonneg : 0 <= gamma.
  Hypothesis none_overloaded : forall box, in_a_quadrant g box -> overloaded gamma P box = false.
  Hypothesis all_edges : forall e, cell g (start e) = c -> In e es.

  Definition closed (box : rectangle) : Prop :=
    forall e, inside box (start e) = true -> inside box (finish e) = false ->
    set (finish e) = false.

  Let demand_in box := count (fun t => inside box (origin t) && set (origin t)) P.
  Let cut_in box := count (fun e => inside box (start e) && cut_by set e) es.

  (** A line that meets the set has an edge that leaves it. *)
  Lemma lines_are_cut box a :
    closed box -> (forall v, inside box v = true -> cell g v = c) -> 0 <= breadth a box ->
    (forall y, In y (range (across a (corner box)) (breadth a box)) ->
       exists v, inside box v = true /\ across a v = y /\ set v = true) ->
    breadth a box <= count (fun e => inside box (start e) && cut_by set e && same (way e) a) es.
  Proof.
    intros Hclosed Hcell Hbreadth Hmet.
    rewrite <- size_filter, <- (size_map (fun e => across a (start e))).
    rewrite <- (size_range (across a (corner box)) _ Hbreadth), !size_count.
    apply count_incl; [apply range_NoDup |]. intros y (v & Hv & <- & Hset)%Hmet.
    destruct (path_exits (fun u => inside box u && set u) v (repeat a (Z.to_nat (extent a box))))
      as (e & (Hway & Hline & _)%straight_edge & Hstart & Hfinish); [lia | |].
    - apply andb_false_intro1. rewrite straight_end. clear - Hv. geometry.
    - apply in_map_iff. exists e. rewrite filter_In, Hway, same_refl. specialize (Hclosed e).
      repeat split; [easy | apply all_edges, Hcell | unfold cut_by]; lia.
  Qed.

  (** Split the box at a line that misses the set. If there is none, the cut is as large as the
      border of the box. *)
  Lemma cut_suffices box :
    closed box -> (forall v, inside box v = true -> cell g v = c) ->
    demand_in box <= cut_in box * gamma.
  Proof.
    remember (Z.to_nat (rows box + columns box)) as n eqn:Hn. revert box Hn.
    induction n as [n IH] using lt_wf_ind. intros box -> Hclosed Hcell.
    apply count_bounded; [apply Z.mul_nonneg_nonneg; [apply count_nonneg | easy] |]. intros t _ Ht.
    assert (Hsides : 0 < rows box /\ 0 < columns box) by (clear - Ht; geometry). clear t Ht.
    destruct (classic (exists a y, In y (range (across a (corner box)) (breadth a box)) /\
                forall v, inside box v = true -> across a v = y -> set v = false))
      as [(a & y & Hy%in_range & Hempty) | Hfull].
    - set (low := slice a box (across a (corner box)) (y - across a (corner box))).
      set (high := slice a box (y + 1) (across a (corner box) + breadth a box - y - 1)).
      assert (Hlow : forall v, inside low v = inside box v && (across a v <? y))
        by (clear - Hy; intros; unfold low, slice; geometry).
      assert (Hhigh : forall v, inside high v = inside box v && (y <? across a v))
        by (clear - Hy; intros; unfold high, slice; geometry).
      assert (Hparts :
        forall piece, piece = low \/ piece = high -> demand_in piece <= cut_in piece * gamma).
      { intros piece Hpiece. eapply IH; [| reflexivity | |].
        - clear - Hy Hsides Hpiece. destruct Hpiece as [-> | ->]; unfold low, high, slice; geometry.
        - intros e. specialize (Hclosed e). specialize (Hempty (finish e)).
          assert (0 <= across a (finish e) - across a (start e) <= 1) by (clear; geometry).
          destruct Hpiece as [-> | ->]; rewrite ?Hlow, ?Hhigh; lia.
        - intros v Hv. apply Hcell.
          destruct Hpiece as [-> | ->]; rewrite ?Hlow, ?Hhigh in Hv; lia. }
      assert (demand_in box <= demand_in low + demand_in high).
      { apply count_either. intros t _. rewrite Hlow, Hhigh. specialize (Hempty (origin t)). lia. }
      assert (cut_in low + cut_in high <= cut_in box).
      { apply count_both. intros e _. rewrite Hlow, Hhigh. lia. }
      pose proof (Hparts low (or_introl eq_refl)). pose proof (Hparts high (or_intror eq_refl)).
      fold (demand_in box). nia.
    - assert (Hlines : forall a, breadth a box <=
                count (fun e => inside box (start e) && cut_by set e && same (way e) a) es).
      { intros a. apply lines_are_cut; [easy | easy | clear - Hsides; geometry |]. intros y Hy.
        apply NNPP. intros Hmissed. apply Hfull. exists a, y. split; [easy |]. intros v ? ?.
        apply not_true_is_false. intros ?. apply Hmissed. eauto. }
      assert (rows box + columns box <= cut_in box).
      { rewrite (Z.add_le_mono _ _ _ _ (Hlines Store) (Hlines Forward)). apply count_both.
        intros [v []] _; cbn [way]; rewrite same_refl, same_not by easy; lia. }
      assert (Hfits : overloaded gamma P box = false).
      { apply none_overloaded. repeat split; try easy. intros v Hv. rewrite !Hcell; try easy.
        clear - Hsides. geometry. }
      unfold overloaded in Hfits. transitivity (count (fun t => inside box (origin t)) P); [| nia].
      apply count_le. lia.
  Qed.
End Rectangles.

(** * The equivalence *)

Definition box_edges (box : rectangle) : list edge :=
  flat_map (fun x => flat_map (fun y => [Edge (Vertex x y) Store; Edge (Vertex x y) Forward])
                              (range (column (corner box)) (columns box)))
           (range (row (corner box)) (rows box)).

Lemma in_box_edges box e : inside box (start e) = true -> In e (box_edges box).
Proof.
  destruct e as [[x y] a]. intros Hin. apply in_flat_map. exists x. rewrite in_range, in_flat_map.
  split; [geometry |]. exists y. rewrite in_range. split; [geometry | destruct a; simpl; auto].
Qed.

Lemma count_copies {A} (p : A -> bool) l n :
  0 <= n -> count p (flat_map (fun x => repeat x (Z.to_nat n)) l) = count p l * n.
Proof.
  intros [m ->]%Z_of_nat_complete. rewrite count_flat_map, Nat2Z.id. unfold count at 2.
  rewrite sum_scale. apply sum_ext. intros x _.
  induction m; cbn [repeat]; [cbn | rewrite count_cons]; lia.
Qed.

Section Equivalence.
  Variables (g : tiling) (gamma : Z).
  Hypothesis half_positive : 0 < half g.
  Hypothesis gamma_nonneg : 0 <= gamma.

  Lemma leaves_the_class e :
    in_class g (start e) = true -> cell g (finish e) <> cell g (start e) ->
    in_class g (finish e) = false.
  Proof.
    unfold in_class, quadrant_of. intros Hclass%same_iff.
    destruct (cell_step g half_positive e) as [| ->]; [easy |].
    rewrite (proj2 (step_from_SW _ (way e) Hclass)). now destruct (way e).
  Qed.

  Lemma gets_out_escapes x : in_class g (origin x) = true -> gets_out (in_class g) x -> escapes g x.
  Proof.
    intros Hclass [Hedges Hend].
    assert (Hsame : forall u, In u (vertices x) -> in_class g u = true ->
      cell g u = cell g (origin x)).
    { intros u Hu. pattern u. apply (path_invariant _ x u Hu); [easy |].
      intros e He%Hedges _ <- Hfinish; [| easy].
      apply NNPP. intros Hother%leaves_the_class; congruence. }
    split; [now apply in_cell_box | intros e He; apply in_cell_box; auto using start_in_vertices |].
    apply out_of_cell_box; [easy |]. intros E. unfold in_class, quadrant_of in *. congruence.
  Qed.

  Lemma all_can_leave P :
    NoDup (map key P) -> (forall t, In t P -> in_class g (origin t) = true) ->
    (forall box, in_a_quadrant g box -> overloaded gamma P box = false) ->
    exists X, exits g gamma P X /\ map seat X = map seat P.
  Proof.
    intros Hkeys Hclass Hnone.
    set (es := distinct (flat_map (fun t => box_edges (cell_box g (cell g (origin t)))) P)).
    destruct (hall (in_class g) P (flat_map (fun e => repeat e (Z.to_nat gamma)) es))
      as (X & Hseats & Hout & Hfit).
    - intros set Hset. apply Zle_minus_le_0.
      apply (count_by_classes (fun t => cell g (origin t)) (fun e => cell g (start e))). intros c.
      apply count_bounded; [apply count_nonneg |]. intros t Ht [Hc%same_iff Hin]%andb_prop.
      assert (Hbox : forall v, same (cell g v) c = inside (cell_box g c) v).
      { intros v. apply eq_true_iff_eq. now rewrite same_iff, in_cell_box. }
      rewrite count_copies by easy.
      erewrite count_ext, (count_ext _ _ es) by (intros; rewrite Hbox; reflexivity).
      apply (cut_suffices g gamma P es set c); try easy.
      + intros e He. apply in_distinct, in_flat_map. exists t. split; [easy |].
        apply in_box_edges, in_cell_box; congruence.
      + intros e Hstart%in_cell_box Hfinish%out_of_cell_box; try easy. apply not_true_is_false.
        intros Hstill%Hset. rewrite leaves_the_class in Hstill; try congruence.
        apply Hset in Hin. unfold in_class, quadrant_of in *. congruence.
      + intros v. now apply in_cell_box.
    - exists X. split; [split | easy].
      + apply (f_equal (map fst)) in Hseats. rewrite !map_map in Hseats. cbn [seat fst] in Hseats.
        now change (NoDup (map (fun x => key x) X)); rewrite Hseats.
      + now rewrite Hseats.
      + intros x Hx. apply gets_out_escapes; [| auto]. apply (in_map seat) in Hx.
        rewrite Hseats in Hx. apply in_map_iff in Hx as (t & [= _ <-] & ?). auto.
      + intros e. rewrite Hfit, count_copies by easy. enough (count (same e) es <= 1) by nia.
        apply count_unique; [apply distinct_NoDup |]. now intros x y _ _ <-%same_iff <-%same_iff.
  Qed.

  Lemma none_overloaded_if_all_leave P X box :
    exits g gamma P X -> map seat X = map seat P -> in_a_quadrant g box ->
    overloaded gamma P box = false.
  Proof.
    intros [_ _ Hescape Hfit] Hseats (? & ? & Hcell). apply Z.ltb_ge.
    apply (f_equal (count (fun s => inside box (snd s)))) in Hseats. rewrite !count_map in Hseats.
    cbn [seat snd] in Hseats. rewrite <- Hseats, Z.mul_comm, <- size_borders by lia.
    apply count_through; [easy |]. intros x [_ _ Hend]%Hescape Hin.
    rewrite out_of_cell_box in Hend by easy.
    apply exits_by_border; [easy |]. apply not_true_is_false. intros ?%Hcell. apply Hcell in Hin.
    congruence.
  Qed.
End Equivalence.
