(** The geometry of paths: they only go north and east. *)

From Pktref Require Export Spec.Grid Lib.Counting.

(** * Directions

    What is said of a direction [a] below holds for north and for east alike. *)

Definition other (a : action) : action := match a with Store => Forward | Forward => Store end.
Definition along (a : action) (v : vertex) : Z := sizes (column v) (row v) a.
Definition across (a : action) (v : vertex) : Z := sizes (row v) (column v) a.
Definition place (a : action) (x y : Z) : vertex := sizes (Vertex y x) (Vertex x y) a.
Definition extent (a : action) (box : rectangle) : Z := sizes (columns box) (rows box) a.
Definition breadth (a : action) (box : rectangle) : Z := sizes (rows box) (columns box) a.

(** The edge that arrives at [v] going in direction [a]. *)
Definition into (v : vertex) (a : action) : edge := Edge (place a (along a v - 1) (across a v)) a.

Definition precedes (u v : vertex) : Prop := row u <= row v /\ column u <= column v.

Lemma vertex_eq u v : u = v <-> row u = row v /\ column u = column v.
Proof. destruct u, v; simpl. split; [now intros [= -> ->] | now intros [-> ->]]. Qed.

(** Write everything in coordinates, for each direction, and leave the rest to arithmetic. *)
Ltac coordinates :=
  repeat match goal with
  | e : edge |- _ => destruct e
  | a : action |- _ => destruct a
  | H : Edge _ _ = Edge _ _ |- _ => injection H as H
  | H : @eq vertex _ _ |- _ => apply vertex_eq in H
  | H : ~ @eq vertex _ _ |- _ => rewrite vertex_eq in H
  | |- Edge _ _ = Edge _ _ => f_equal
  | |- @eq vertex _ _ => apply vertex_eq
  end;
  unfold precedes, inside, into, finish, time, along, across, place, extent, breadth in *;
  cbn [row column start way next other sizes corner rows columns after] in *.

Ltac geometry := coordinates; first [congruence | lia].

Lemma other_other a : other (other a) = a.
Proof. now destruct a. Qed.

Lemma either_way a b : b = a \/ b = other a.
Proof. destruct a, b; auto. Qed.

Lemma finish_into v a : finish (into v a) = v.
Proof. geometry. Qed.

Lemma into_finish e : into (finish e) (way e) = e.
Proof. unfold into. geometry. Qed.

(** * Paths *)

Lemma uses_iff e t : uses e t = true <-> In e (edges t).
Proof. apply member_iff. Qed.

Lemma forwards_cons a w : forwards (a :: w) = after a 0 + forwards w.
Proof. reflexivity. Qed.

Lemma forwards_range w : 0 <= forwards w <= size w.
Proof. induction w as [| a w IH]; [easy |]. rewrite forwards_cons, size_cons. geometry. Qed.

Lemma end_from_cons v a w : end_from v (a :: w) = end_from (next v a) w.
Proof. reflexivity. Qed.

Lemma end_from_app v w w' : end_from v (w ++ w') = end_from (end_from v w) w'.
Proof. apply fold_left_app. Qed.

Lemma end_from_spec v w :
  row (end_from v w) = row v + forwards w /\ time (end_from v w) = time v + size w.
Proof.
  revert v. induction w as [| a w IH]; intros v; [cbn; lia |].
  rewrite end_from_cons, forwards_cons, size_cons. specialize (IH (next v a)). geometry.
Qed.

Lemma end_from_precedes v w : precedes v (end_from v w).
Proof. pose proof (end_from_spec v w). pose proof (forwards_range w). geometry. Qed.

Lemma edges_from_app v w w' :
  edges_from v (w ++ w') = edges_from v w ++ edges_from (end_from v w) w'.
Proof. revert v. induction w; intros; simpl; [| rewrite IHw]; easy. Qed.

Lemma size_edges_from v w : size (edges_from v w) = size w.
Proof. revert v. induction w; intros; [easy |]. cbn [edges_from]. now rewrite !size_cons, IHw. Qed.

Lemma edge_between v w e :
  In e (edges_from v w) -> precedes v (start e) /\ precedes (finish e) (end_from v w).
Proof.
  revert v. induction w as [| a w IH]; intros v; [easy |]. rewrite end_from_cons.
  pose proof (end_from_precedes (next v a) w). intros [<- | ?%IH]; geometry.
Qed.

Lemma edges_in_order v w e e' :
  In e (edges_from v w) -> In e' (edges_from v w) ->
  e = e' \/ precedes (finish e) (start e') \/ precedes (finish e') (start e).
Proof.
  revert v. induction w as [| a w IH]; intros v; [easy |].
  intros [<- | He] [<- | He']; eauto; [apply edge_between in He' | apply edge_between in He]; tauto.
Qed.

Lemma edges_NoDup v w : NoDup (edges_from v w).
Proof.
  revert v. induction w as [| a w IH]; intros v; constructor; [| apply IH].
  intros ?%edge_between. geometry.
Qed.

Lemma count_same_edge v w e : count (same e) (edges_from v w) = Z.b2z (member e (edges_from v w)).
Proof.
  destruct (member_spec e (edges_from v w)) as [He | He].
  - rewrite <- (sum_one (fun _ => Z.b2z true) e _ (edges_NoDup v w) He). apply sum_ext. intros. lia.
  - apply count_none. now intros x ? ->%same_iff.
Qed.

Lemma edge_before v w e :
  In e (edges_from v w) -> start e = v \/ exists e', In e' (edges_from v w) /\ finish e' = start e.
Proof.
  revert v. induction w as [| a w IH]; intros v; [easy |].
  intros [<- | [E | (e' & ? & ?)]%IH]; [now left | right; exists (Edge v a) | right; exists e'];
    simpl; auto.
Qed.

Lemma edge_after v w e :
  In e (edges_from v w) ->
  (finish e = end_from v w /\ way e = last w Forward) \/
  exists e', In e' (edges_from v w) /\ start e' = finish e.
Proof.
  revert v. induction w as [| a w IH]; intros v; [easy |]. destruct w as [| b w].
  - intros [<- | []]. now left.
  - intros [<- | [E | (e' & ? & ?)]%IH];
      [right; exists (Edge (next v a) b) | now left | right; exists e'];
      simpl; auto.
Qed.

Lemma last_edge v w :
  w <> [] -> exists e, In e (edges_from v w) /\ finish e = end_from v w /\ way e = last w Forward.
Proof.
  intros (w' & a & ->)%exists_last. exists (Edge (end_from v w') a).
  rewrite edges_from_app, end_from_app, last_last, in_app_iff. simpl. auto.
Qed.

(** What holds at the start, and is kept by the edges that lead to [u], holds at [u]. *)
Lemma path_invariant (Q : vertex -> Prop) t u :
  In u (vertices t) -> Q (origin t) ->
  (forall e, In e (edges t) -> precedes (finish e) u -> Q (start e) -> Q (finish e)) -> Q u.
Proof.
  destruct t as [j v w]. unfold vertices, edges. cbn [origin word].
  revert v. induction w as [| a w IH]; intros v [<- | Hu] Hv Hstep; try easy.
  apply (IH (next v a)); [easy | | intros; apply Hstep; auto with datatypes; now right].
  apply (Hstep (Edge v a)); [now left | | easy].
  destruct Hu as [<- | (e & <- & ?%edge_between)%in_map_iff]; geometry.
Qed.

Lemma start_in_vertices e t : In e (edges t) -> In (start e) (vertices t).
Proof. intros [-> | (e' & ? & <-)]%edge_before; [now left | right; now apply in_map]. Qed.

Lemma finish_in_vertices e t : In e (edges t) -> In (finish e) (vertices t).
Proof. right. now apply in_map. Qed.

Lemma last_in_vertices t : In (last_vertex t) (vertices t).
Proof.
  unfold last_vertex. destruct (compare_equal (word t) []) as [-> | Hw]; [now left |].
  destruct (last_edge (origin t) _ Hw) as (e & ? & <- & _). now apply finish_in_vertices.
Qed.

Lemma vertex_goes_on t u :
  In u (vertices t) -> u = last_vertex t \/ exists a, In (Edge u a) (edges t).
Proof.
  intros [<- | (e & <- & [[? _] | ([v a] & ? & <-)]%edge_after)%in_map_iff]; eauto.
  unfold last_vertex, edges. destruct (word t); simpl; eauto.
Qed.

Lemma vertex_between t u : In u (vertices t) -> precedes (origin t) u /\ precedes u (last_vertex t).
Proof.
  unfold last_vertex. pose proof (end_from_precedes (origin t) (word t)).
  intros [<- | (e & <- & ?%edge_between)%in_map_iff]; geometry.
Qed.

(** A path from a set to its outside has an edge that leaves the set. *)
Lemma path_exits (set : vertex -> bool) v w :
  set v = true -> set (end_from v w) = false ->
  exists e, In e (edges_from v w) /\ set (start e) = true /\ set (finish e) = false.
Proof.
  revert v. induction w as [| a w IH]; intros v Hin Hout; [cbn in Hout; congruence |].
  destruct (set (next v a)) eqn:E.
  - destruct (IH _ E Hout) as (e & ? & ?). exists e. simpl. auto.
  - exists (Edge v a). simpl. auto.
Qed.

Lemma straight_edge v a n e :
  In e (edges_from v (repeat a n)) ->
  way e = a /\ across a (start e) = across a v /\
  along a v <= along a (start e) < along a v + Z.of_nat n.
Proof.
  revert v. induction n as [| n IH]; intros v; [easy |].
  intros [<- | (? & ?)%IH]; (split; [easy | geometry]).
Qed.

Lemma straight_end v a n : end_from v (repeat a n) = place a (along a v + Z.of_nat n) (across a v).
Proof.
  revert v. induction n as [| n IH]; intros v; cbn [repeat].
  - change (end_from v []) with v. geometry.
  - rewrite end_from_cons, IH. geometry.
Qed.

(** * Paths that end at their destination *)

Lemma leads_forwards v home w : leads v home w -> forwards w = home - v.
Proof.
  revert v. induction w as [| a w IH]; intros v; [cbn; lia |].
  rewrite forwards_cons. intros [_ ?%IH]. geometry.
Qed.

Lemma leads_below v home w e : leads (row v) home w -> In e (edges_from v w) ->
  row (start e) < home.
Proof.
  revert v. induction w as [| a w IH]; intros v Hw; [easy |]. intros [<- | He].
  - pose proof (leads_forwards _ _ _ Hw). pose proof (forwards_range (a :: w)). destruct Hw. simpl.
    lia.
  - apply (IH (next v a)); [destruct a; apply Hw | easy].
Qed.

Lemma serves_spec rs t :
  serves rs t -> exists r, rs (key t) = Some r /\ origin t = origin_of r /\ rise t = distance r.
Proof. intros (r & ? & ? & ?%leads_forwards). eauto. Qed.

Lemma serves_leads rs t : serves rs t -> leads (row (origin t)) (row (origin t) + rise t) (word t).
Proof.
  intros (r & _ & -> & Hw). unfold rise. rewrite (leads_forwards _ _ _ Hw). simpl.
  now rewrite Zplus_minus.
Qed.

(** Another path for the same request. *)
Definition replaces (t' t : trip) : Prop :=
  key t' = key t /\ origin t' = origin t /\
  leads (row (origin t)) (row (origin t) + rise t) (word t').

Lemma replaces_serves rs t t' : replaces t' t -> serves rs t -> serves rs t'.
Proof.
  intros (Hk & Ho & Hw) (r & ? & Hr & Hd)%serves_spec. exists r. rewrite Hk, Ho.
  rewrite Hr, Hd in Hw. unfold distance in Hw. simpl in Hw. now rewrite Zplus_minus in Hw.
Qed.

(** * The borders of a rectangle *)

(** The edges that leave the rectangle in direction [a]. *)
Definition border (box : rectangle) (a : action) : list edge :=
  map (fun y => Edge (place a (along a (corner box) + extent a box - 1) y) a)
      (range (across a (corner box)) (breadth a box)).

Lemma size_border box a : 0 <= breadth a box -> size (border box a) = breadth a box.
Proof. intros. unfold border. now rewrite size_map, size_range. Qed.

Lemma in_border box e :
  inside box (start e) = true -> inside box (finish e) = false -> In e (border box (way e)).
Proof.
  intros. apply in_map_iff. exists (across (way e) (start e)). rewrite in_range. split; geometry.
Qed.

Lemma exits_by_border box t :
  inside box (origin t) = true -> inside box (last_vertex t) = false ->
  exists e, In e (border box Store ++ border box Forward) /\ uses e t = true.
Proof.
  intros Hin Hout. destruct (path_exits (inside box) _ _ Hin Hout) as (e & He & Hs & Hf).
  exists e. rewrite uses_iff, in_app_iff. pose proof (in_border box e Hs Hf).
  destruct (way e); auto.
Qed.

Lemma size_borders box :
  0 <= rows box -> 0 <= columns box ->
  size (border box Store ++ border box Forward) = rows box + columns box.
Proof. intros. rewrite size_count, count_app, <- !size_count, !size_border; easy. Qed.

Lemma leaves_last_edge box t :
  leaves box t -> exists e, In e (edges t) /\ finish e = last_vertex t /\ way e = last_move t.
Proof.
  intros [Hin _ Hout]. apply last_edge. intros E. unfold last_vertex in Hout. rewrite E in Hout.
  cbn in Hout. congruence.
Qed.

(** If no edge has more than [room] paths, a family of edges meets at most [room] for each. *)
Lemma count_through (p : trip -> bool) P es room :
  (forall e, count (uses e) P <= room) ->
  (forall t, In t P -> p t = true -> exists e, In e es /\ uses e t = true) ->
  count p P <= size es * room.
Proof.
  intros Hfit E. rewrite (count_some p uses P es E), <- sum_const. now apply sum_le.
Qed.

Lemma side_holds box a (p : trip -> bool) P room :
  0 <= breadth a box -> (forall e, count (uses e) P <= room) ->
  (forall t, In t P -> p t = true -> leaves box t /\ last_move t = a) ->
  count p P <= breadth a box * room.
Proof.
  intros Hb Hfit E. rewrite <- size_border by easy. apply count_through; [easy |].
  intros t Ht [Hl <-]%(E t Ht). destruct (leaves_last_edge _ _ Hl) as (e & He & Hf & <-).
  exists e. rewrite uses_iff. split; [| easy]. apply in_border; [| rewrite Hf]; now apply Hl.
Qed.

(** * Parts of a packing *)

Lemma only_iff test rs j r : only test rs j = Some r <-> rs j = Some r /\ test r = true.
Proof.
  unfold only. destruct (rs j) as [r' |]; [destruct (test r') eqn:E |]; intuition congruence.
Qed.

Lemma serves_only test rs t :
  serves (only test rs) t <-> serves rs t /\ only test rs (key t) <> None.
Proof.
  split.
  - intros (r & Hr & ?). split; [exists r; now apply only_iff in Hr | congruence].
  - intros [(r & Hr & ?) Hn]. exists r. unfold only in *. rewrite Hr in *. now destruct (test r).
Qed.

Lemma packing_part rs room P P' : part P' P -> packing rs room P -> packing rs room P'.
Proof.
  intros Hp [Hk Hs Hf]. split.
  - now apply (part_NoDup key _ P).
  - intros t Ht. now apply Hs, (part_incl _ _ Hp).
  - intros e. now rewrite (Hp (uses e)).
Qed.

Lemma packing_wider test rs room room' P :
  (forall a, room a <= room' a) -> packing (only test rs) room P -> packing rs room' P.
Proof.
  intros Hr [Hk Hs Hf].
  split; [easy | now intros t [? _]%Hs%serves_only | intros e; now rewrite Hf].
Qed.

(** Whether the trip's request passes a test. *)
Definition asks (rs : demand) (test : request -> bool) (t : trip) : bool :=
  match rs (key t) with Some r => test r | None => false end.

Lemma serves_asks rs test t : serves rs t -> asks rs test t = true -> serves (only test rs) t.
Proof.
  intros (r & Hr & ?) E. exists r. unfold asks in E. rewrite Hr in E. now rewrite only_iff.
Qed.

Lemma packing_only test rs room P :
  packing rs room P -> packing (only test rs) room (filter (asks rs test) P).
Proof.
  intros HP. destruct (packing_part _ _ _ _ (part_filter (asks rs test) P) HP) as [Hk Hs Hf].
  split; [easy | | easy]. intros t Ht. apply serves_asks; [auto | now apply filter_In in Ht].
Qed.

Definition lookup (P : list trip) (j : nat) : option trip := find (fun t => same (key t) j) P.

Lemma lookup_iff P j t : NoDup (map key P) -> lookup P j = Some t <-> In t P /\ key t = j.
Proof.
  intros Hd. split; [now intros [? ?%same_iff]%find_some |]. intros [Ht <-].
  induction P as [| t' P IH]; [easy |]. inversion_clear Hd as [| ? ? Hn Hd']. simpl.
  destruct Ht as [-> | Ht]; [now rewrite same_refl |].
  rewrite same_not; [auto |]. intros E. apply Hn. rewrite E. now apply in_map.
Qed.
