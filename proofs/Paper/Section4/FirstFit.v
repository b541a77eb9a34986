(** First fit on paths of at most L edges delivers 1 / (L + 1) of the best such packing.

    A request that it rejects finds a full edge on each of its paths. Only L times as many paths fit
    on the full edges as first fit has accepted. *)

From Pktref Require Export Paper.Section2.Loads Paper.Section4.Algorithm.

(** The first path of open edges to the row [home], with forwards before stores. *)
Fixpoint first_route (open : edge -> bool) (home : Z) (L : nat) (v : vertex) : option route :=
  if row v =? home then Some [] else
  match L with
  | O => None
  | S shorter =>
    let going a :=
      if open (Edge v a) then option_map (cons a) (first_route open home shorter (next v a))
      else None in
    match going Forward with Some w => Some w | None => going Store end
  end.

(** [f] has the loads of the requests that came before. *)
Fixpoint fit_after (room : action -> Z) (L : nat) (f : vertex_table) (ws : list (nat * request)) :
  list trip :=
  match ws with
  | [] => []
  | (j, r) :: rest =>
    match first_route (fun e => load_of f e <? room (way e)) (destination r) L (origin_of r) with
    | Some w => let t := Trip j (origin_of r) w in t :: fit_after room L (add_trip 1 f t) rest
    | None => fit_after room L f rest
    end
  end.

Definition first_fit (room : action -> Z) (L : Z) (ws : list (nat * request)) : list trip :=
  fit_after room (Z.to_nat L) zeros ws.

(** * One request *)

Lemma row_next v a : row (next v a) = after a (row v).
Proof. now destruct a. Qed.

Lemma first_route_some open home L v w :
  first_route open home L v = Some w ->
  leads (row v) home w /\ (length w <= L)%nat /\ forall e, In e (edges_from v w) -> open e = true.
Proof.
  revert v w. induction L as [| L IH]; intros v w; cbn [first_route];
    (destruct (Z.eqb_spec (row v) home); [intros [= <-]; simpl; intuition lia |]); [easy |].
  intros Hfound.
  assert (exists a w', w = a :: w' /\ open (Edge v a) = true /\
    first_route open home L (next v a) = Some w') as (a & w' & -> & Hopen & (? & ? & ?)%IH).
  { destruct (open (Edge v Forward)) eqn:?, (first_route open home L (next v Forward)) eqn:?,
      (open (Edge v Store)) eqn:?, (first_route open home L (next v Store)) eqn:?;
      inversion Hfound; eauto. }
  cbn [leads length]. rewrite <- row_next. repeat split; [easy | easy | lia |].
  intros e [<- |]; auto.
Qed.

Lemma first_route_none open home L v w :
  first_route open home L v = None -> leads (row v) home w -> (length w <= L)%nat ->
  exists e, In e (edges_from v w) /\ open e = false.
Proof.
  revert v w. induction L as [| L IH]; intros v [| a w]; cbn [first_route leads length];
    destruct (Z.eqb_spec (row v) home); try easy.
  rewrite <- row_next. intros Hnone [_ Hleads] Hlength.
  destruct (open (Edge v a)) eqn:Hopen; [| exists (Edge v a); simpl; auto].
  destruct (IH (next v a) w) as (e & ? & ?); [| easy | lia | exists e; simpl; auto].
  destruct (first_route open home L (next v a)) eqn:Hrest; [| easy].
  destruct a; rewrite Hopen, Hrest in Hnone; [| easy].
  now destruct (if open (Edge v Forward) then _ else _).
Qed.

(** * All requests *)

Section Loop.
  Variables (room : action -> Z) (L : nat).

  Lemma fit_keys f ws : part (map key (fit_after room L f ws)) (map fst ws).
  Proof.
    intros p. revert f. induction ws as [| [j r] ws IH]; intros f; [easy |]. cbn [fit_after].
    destruct (first_route _ _ _ _); cbn [map key fst]; rewrite !count_cons.
    - apply Z.add_le_mono_l, IH.
    - specialize (IH f). lia.
  Qed.

  Lemma fit_serves f ws t :
    In t (fit_after room L f ws) ->
    exists r, In (key t, r) ws /\ origin t = origin_of r /\
      leads (source r) (destination r) (word t) /\ (length (word t) <= L)%nat.
  Proof.
    revert f. induction ws as [| [j r] ws IH]; intros f; [easy |]. cbn [fit_after].
    destruct (first_route _ _ _ _) eqn:Hroute.
    - intros [<- | (r' & ? & ?)%IH]; [exists r | exists r'; auto with datatypes].
      apply first_route_some in Hroute as (? & ? & _). auto with datatypes.
    - intros (r' & ? & ?)%IH. exists r'. auto with datatypes.
  Qed.

  Lemma fit_fits f ws e :
    load_of f e <= room (way e) ->
    load_of f e + count (uses e) (fit_after room L f ws) <= room (way e).
  Proof.
    revert f. induction ws as [| [j r] ws IH]; intros f Hf; cbn [fit_after].
    { rewrite count_nil. lia. }
    destruct (first_route _ _ _ _) as [w |] eqn:Hroute; [| auto].
    set (t := Trip _ _ _). rewrite count_cons. specialize (IH (add_trip 1 f t)).
    rewrite load_add_trip in IH. destruct (uses e t) eqn:Huses; [| lia].
    apply uses_iff, (first_route_some _ _ _ _ _ Hroute) in Huses. lia.
  Qed.

  Lemma fit_or_full f ws j r w :
    In (j, r) ws -> leads (source r) (destination r) w -> (length w <= L)%nat ->
    In j (map key (fit_after room L f ws)) \/
    exists e, In e (edges_from (origin_of r) w) /\
      room (way e) <= load_of f e + count (uses e) (fit_after room L f ws).
  Proof.
    intros Hin Hleads Hlength. revert f.
    induction ws as [| [j' r'] ws IH]; intros f; [easy |]. cbn [fit_after].
    destruct (first_route _ _ _ _) as [w' |] eqn:Hroute, Hin as [[= -> ->] | Hin].
    - now left; left.
    - set (t := Trip _ _ _).
      destruct (IH Hin (add_trip 1 f t)) as [| (e & He & Hfull)]; [now left; right | right].
      exists e. rewrite load_add_trip in Hfull. rewrite count_cons. split; [easy | lia].
    - apply (first_route_none _ _ _ _ w) in Hroute as (e & He & Hfull); [| easy ..].
      right. exists e. pose proof (count_nonneg (uses e) (fit_after room L f ws)).
      split; [easy | lia].
    - auto.
  Qed.
End Loop.

(** * The factor *)

Lemma total_load es P L :
  NoDup es -> within L P -> sum (fun e => count (uses e) P) es <= size P * L.
Proof.
  intros Hes HL. unfold count. rewrite sum_swap, <- sum_const. apply sum_le. intros t Ht.
  rewrite <- (HL t Ht), <- (size_edges_from (origin t)), size_count.
  fold (count (fun e => uses e t) es). rewrite <- size_filter, size_count.
  apply count_incl; [now apply NoDup_filter |]. now intros e [_ ?%uses_iff]%filter_In.
Qed.

Lemma maximal_share rs room L P P' :
  within L P -> packing rs room P' ->
  (forall t, In t P' -> In (key t) (map key P) \/
     exists e, In e (edges t) /\ room (way e) <= count (uses e) P) ->
  size P' <= (L + 1) * size P.
Proof.
  intros HL [Hkeys _ Hfits] Hmaximal.
  set (accepted := fun t => member (key t) (map key P)).
  set (full := filter (fun e => room (way e) <=? count (uses e) P) (distinct (flat_map edges P'))).
  assert (Haccepted : count accepted P' <= size P).
  { unfold accepted. rewrite <- (count_map (fun j => member j _)), <- size_filter.
    rewrite <- (size_map key P), !size_count.
    apply count_incl; [now apply NoDup_filter |]. now intros j [_ ?%member_iff]%filter_In. }
  assert (Hrejected : count (fun t => negb (accepted t)) P' <= size P * L).
  { rewrite (count_some _ uses P' full), <- (total_load full).
    - apply sum_le. intros e [_ Hfull]%filter_In. rewrite Hfits. lia.
    - apply NoDup_filter, distinct_NoDup.
    - easy.
    - intros t Ht Hnot. destruct (Hmaximal t Ht) as [Hin%member_iff | (e & He & Hfull)].
      + unfold accepted in Hnot. now rewrite Hin in Hnot.
      + exists e. unfold full. rewrite uses_iff, filter_In, in_distinct, in_flat_map, Z.leb_le.
        eauto. }
  rewrite size_count, (count_either _ accepted (fun t => negb (accepted t))); [lia |].
  intros t _ _. destruct (accepted t); auto.
Qed.

Theorem first_fit_good ws rs room L :
  0 <= L -> (forall a, 0 <= room a) -> lists ws rs ->
  good_packing (L + 1) rs room L (first_fit room L ws).
Proof.
  intros HL Hroom [Hkeys Hlisted]. unfold first_fit.
  assert (Hwithin : within L (fit_after room (Z.to_nat L) zeros ws)).
  { intros t (r & _ & _ & _ & Hlength)%fit_serves. unfold size. lia. }
  split; [split | easy |].
  - rewrite <- map_id in Hkeys |- *. eapply part_NoDup, Hkeys. apply fit_keys.
  - intros t (r & ?%Hlisted & ? & ? & _)%fit_serves. now exists r.
  - intros e. apply (fit_fits room _ zeros), Hroom.
  - intros P' HP' Hshort. apply (maximal_share rs room); [easy .. |]. intros t Ht.
    destruct (packing_serves _ _ _ HP' t Ht) as (r & Hr%Hlisted & Horigin & Hleads).
    unfold edges. rewrite Horigin. apply (fit_or_full room _ zeros); [easy .. |].
    apply Hshort in Ht. unfold size in Ht. lia.
Qed.
