(** Claim 2: packets can cross a grid exactly when each of the two far sides holds its count. *)

From Pktref Require Export Paper.Section5.Step6Sweep.

(** A request comes in by the edge [door], and has to leave in the direction [heading]. *)
Record entry := Entry { index : nat; door : edge; heading : action }.

Definition across_box (box : rectangle) : steering entry :=
  Steering (fun x => Trip (index x) (start (door x)) [way (door x)]) (fun x _ => heading x)
           (fun _ => inside box) (fun _ => Z.to_nat (rows box + columns box)).

Definition route_crossbar (box : rectangle) (gamma : Z) (entries : list entry) : list trip :=
  map (onward (across_box box)) (sweep (across_box box) gamma entries).

Definition enter (box : rectangle) (gamma : Z) (entries : list entry) : Prop :=
  (forall x, In x entries -> inside box (start (door x)) = false /\
    inside box (finish (door x)) = true) /\
  forall e, count (fun x => same e (door x)) entries <= gamma.

(** [P] takes each entry from its door to its side. *)
Record crosses_box (box : rectangle) (gamma : Z) (entries : list entry) (P : list trip) : Prop := {
  crossing_ends :
    map (fun t => (seat t, last_move t)) P =
    map (fun x => (index x, finish (door x), heading x)) entries;
  crossing_leaves : forall t, In t P -> leaves box t;
  crossing_fits : forall e, count (uses e) P <= gamma;
}.

Definition sides_suffice (box : rectangle) (gamma : Z) (entries : list entry) : Prop :=
  forall a, count (fun x => same (heading x) a) entries <= breadth a box * gamma.

Lemma crossing_needs_sides box gamma entries P :
  0 <= rows box -> 0 <= columns box -> crosses_box box gamma entries P ->
  sides_suffice box gamma entries.
Proof.
  intros Hrows Hcolumns [Hends Hleaves Hfits] a.
  apply (f_equal (count (fun x => same (snd x) a))) in Hends. rewrite !count_map in Hends.
  cbn [snd] in Hends. rewrite <- Hends. apply side_holds; [now destruct a | easy |].
  intros t ? ?%same_iff. auto.
Qed.

Lemma sweep_crosses box gamma entries :
  0 <= gamma -> enter box gamma entries -> sides_suffice box gamma entries ->
  crosses_box box gamma entries (route_crossbar box gamma entries).
Proof.
  intros Hgamma [Hdoors Hfit] Hsides. unfold route_crossbar. set (how := across_box box).
  assert (Hinside : forall s e, In s (sweep how gamma entries) -> In e (edges (onward how s)) ->
            inside box (start e) = true) by apply (swept_active how).
  assert (Hleaves : forall s, In s (sweep how gamma entries) -> leaves box (onward how s)).
  { intros s Hs. destruct (Hdoors _ (swept_packet _ _ _ _ Hs)) as [_ Hdoor].
    split; [easy | eauto |].
    apply (swept_end how _ _ _ Hs). change (origin (onward how s)) with (finish (door (fst s))).
    revert Hdoor. generalize (finish (door (fst s))). clear. cbn [how across_box active fuel].
    intros. geometry. }
  assert (Hleads : forall x, In x entries ->
            word (lead how x) <> [] /\ forall e, In e (edges (lead how x)) ->
            inside box (start e) = false).
  { intros x [? _]%Hdoors. split; [easy | now intros e [<- | []]]. }
  assert (Hentries : forall e, inside box (start e) = false -> inside box (finish e) = true ->
            count (fun s => uses e (whole how s)) (sweep how gamma entries) <= gamma).
  { intros e Hout _. etransitivity; [| apply (Hfit e)].
    rewrite <- (count_swept how gamma _ entries).
    apply count_le. intros s Hs. rewrite uses_iff, whole_edges, same_iff.
    intros [<- | ?%(Hinside s e Hs)]; [cbn; now destruct (door (fst s)) | congruence]. }
  split.
  - rewrite <- (sweep_packets how gamma entries) at 2. rewrite !map_map. apply map_ext_in.
    intros s Hs. f_equal. destruct (leaves_last_edge _ _ (Hleaves s Hs)) as (e & He & Hend & <-).
    apply (leaves_by_its_side how gamma Hgamma entries box heading); eauto.
    + intros a. rewrite <- (Hsides a), <- (count_swept how gamma _ entries). apply count_le. lia.
    + rewrite Hend. now apply Hleaves.
  - intros t (s & <- & ?)%in_map_iff. auto.
  - intros e. rewrite count_map. apply count_bounded; [easy |]. intros s Hs He%uses_iff.
    etransitivity; [| apply (edges_fit how gamma Hgamma entries box Hleads Hentries e); eauto].
    apply count_le. intros r _. rewrite uses_whole. lia.
Qed.
