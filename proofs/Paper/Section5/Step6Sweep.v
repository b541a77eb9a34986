(** The sweep behind Claims 2 and 3, and why it works in a rectangle.

    At each vertex a packet has a wish: north or east. The first gamma packets with a wish get it,
    and the others take the vertex's other edge. A packet's way depends only on those before it in
    the list, so we route them one by one, where the Python goes vertex by vertex. *)

From Pktref Require Export Paper.Section2.Paths.

Fixpoint walk (choose : vertex -> action) (active : vertex -> bool) (fuel : nat) (v : vertex) :
  route :=
  match fuel with
  | O => []
  | S fuel => if active v then choose v :: walk choose active fuel (next v (choose v)) else []
  end.

Lemma walk_edge choose active fuel v e :
  In e (edges_from v (walk choose active fuel v)) -> active (start e) = true /\
  way e = choose (start e).
Proof.
  revert v. induction fuel as [| fuel IH]; intros v; [easy |]. simpl.
  destruct (active v) eqn:Hv; [| easy]. intros [<- |]; eauto.
Qed.

Lemma walk_end choose active fuel v :
  (forall u, active u = true -> time u < time v + Z.of_nat fuel) ->
  active (end_from v (walk choose active fuel v)) = false.
Proof.
  revert v. induction fuel as [| fuel IH]; intros v Hfuel; cbn [walk].
  - apply not_true_is_false. intros Hlate%Hfuel. cbn in Hlate. lia.
  - destruct (active v) eqn:Hv; [| easy]. apply IH. intros u ?%Hfuel. destruct (choose v); geometry.
Qed.

(** A packet has come along [lead], and is routed on for as long as it is [active]. *)
Record steering (A : Type) := Steering {
  lead : A -> trip;
  wish : A -> vertex -> action;
  active : A -> vertex -> bool;
  fuel : A -> nat;
}.
Arguments Steering {A}.
Arguments lead {A}.
Arguments wish {A}.
Arguments active {A}.
Arguments fuel {A}.

Section Sweep.
  Context {A : Type} (how : steering A) (gamma : Z).
  Implicit Type s : A * route.

  Definition onward s : trip :=
    Trip (key (lead how (fst s))) (last_vertex (lead how (fst s))) (snd s).
  Definition whole s : trip :=
    Trip (key (lead how (fst s))) (origin (lead how (fst s))) (word (lead how (fst s)) ++ snd s).

  Definition visits (v : vertex) s : bool :=
    uses (Edge v Store) (onward s) || uses (Edge v Forward) (onward s).
  Definition wants (v : vertex) (a : action) s : bool := same (wish how (fst s) v) a && visits v s.

  Definition choice (earlier : list (A * route)) (p : A) (v : vertex) : action :=
    if count (wants v (wish how p v)) earlier <? gamma then wish how p v else other (wish how p v).

  Definition route_next (earlier : list (A * route)) (p : A) : list (A * route) :=
    earlier ++ [(p,
      walk (choice earlier p) (active how p) (fuel how p) (last_vertex (lead how p)))].

  Definition sweep (packets : list A) : list (A * route) := fold_left route_next packets [].

  Lemma sweep_last packets p : sweep (packets ++ [p]) = route_next (sweep packets) p.
  Proof. apply fold_left_app. Qed.

  Lemma sweep_packets packets : map fst (sweep packets) = packets.
  Proof.
    induction packets as [| p packets IH] using rev_ind; [easy |].
    rewrite sweep_last. unfold route_next. now rewrite map_app, IH.
  Qed.

  Lemma count_swept p packets : count (fun s => p (fst s)) (sweep packets) = count p packets.
  Proof. now rewrite <- count_map, sweep_packets. Qed.

  Lemma swept_packet packets s : In s (sweep packets) -> In (fst s) packets.
  Proof. intros Hs%(in_map fst). now rewrite sweep_packets in Hs. Qed.

  Lemma swept_walk packets s :
    In s (sweep packets) ->
    exists choose, snd s = walk choose (active how (fst s)) (fuel how (fst s)) (origin (onward s)).
  Proof.
    induction packets as [| p packets IH] using rev_ind; [easy |]. rewrite sweep_last.
    intros [| [<- | []]]%in_app_or; [auto | eexists; reflexivity].
  Qed.

  Lemma swept_active packets s e :
    In s (sweep packets) -> In e (edges (onward s)) -> active how (fst s) (start e) = true.
  Proof.
    intros [choose E]%swept_walk. unfold edges. cbn [word onward]. rewrite E. apply walk_edge.
  Qed.

  Lemma swept_end packets s :
    In s (sweep packets) ->
    (forall u, active how (fst s) u = true ->
      time u < time (origin (onward s)) + Z.of_nat (fuel how (fst s))) ->
    active how (fst s) (last_vertex (onward s)) = false.
  Proof.
    intros [choose E]%swept_walk. unfold last_vertex. cbn [word onward]. rewrite E. apply walk_end.
  Qed.

  Lemma whole_edges s : edges (whole s) = edges (lead how (fst s)) ++ edges (onward s).
  Proof. apply edges_from_app. Qed.

  Lemma whole_end s : last_vertex (whole s) = last_vertex (onward s).
  Proof. apply end_from_app. Qed.

  Lemma uses_whole e s : uses e (whole s) = uses e (lead how (fst s)) || uses e (onward s).
  Proof. unfold uses. rewrite whole_edges. apply existsb_app. Qed.

  Lemma visits_by v a s :
    visits v s = uses (Edge v a) (onward s) || uses (Edge v (other a)) (onward s).
  Proof. unfold visits. destruct a; simpl other; lia. Qed.

  Lemma visitor_came_in v s :
    word (lead how (fst s)) <> [] -> visits v s = true ->
    exists a, uses (into v a) (whole s) = true.
  Proof.
    intros Hlead Hv. assert (exists a, In (Edge v a) (edges (onward s))) as [a He]
      by (apply orb_prop in Hv as [?%uses_iff | ?%uses_iff]; eauto).
    enough (exists e, In e (edges (whole s)) /\ finish e = v) as (e & ? & <-)
      by (exists (way e); now rewrite into_finish, uses_iff).
    rewrite whole_edges. apply edge_before in He as [E | (e & ? & ?)]; [| eauto with datatypes].
    destruct (last_edge (origin (lead how (fst s))) _ Hlead) as (e & ? & ? & _).
    exists e. split; [auto with datatypes | now cbn in E; rewrite E].
  Qed.

  Hypothesis gamma_nonneg : 0 <= gamma.
  Variable packets : list A.

  Definition goes (v : vertex) (a b : action) s : bool :=
    same (wish how (fst s) v) a && uses (Edge v b) (onward s).

  (** All that matters of the sweep: as many as fit go straight, and the excess is pushed aside. *)
  Lemma straight_and_pushed v a :
    count (goes v a a) (sweep packets) = Z.min gamma (count (wants v a) (sweep packets)) /\
    count (goes v a (other a)) (sweep packets) =
    Z.max 0 (count (wants v a) (sweep packets) - gamma).
  Proof.
    induction packets as [| p before IH] using rev_ind; [cbn; lia |].
    rewrite sweep_last. unfold route_next. set (s := (p, _)).
    rewrite !count_app, !count_cons, !count_nil.
    assert (Hchoice : forall b, uses (Edge v b) (onward s) = true -> b = choice (sweep before) p v)
      by now intros b [_ ?]%uses_iff%walk_edge.
    pose proof (Hchoice a) as Hstraight. pose proof (Hchoice (other a)) as Hpushed.
    unfold goes at 2 4, wants at 2 4. rewrite (visits_by v a). cbn [fst s].
    unfold choice in Hstraight, Hpushed.
    destruct (same_spec (wish how p v) a) as [E |]; [rewrite E in * | lia].
    assert (a <> other a) by now destruct a.
    destruct (Z.ltb_spec (count (wants v a) (sweep before)) gamma),
      (uses (Edge v a) _), (uses (Edge v (other a)) _); try lia; intuition congruence.
  Qed.

  (** * In one rectangle *)

  Variables (box : rectangle) (goal : A -> action).
  Let swept := sweep packets.
  Let load e := count (fun s => uses e (whole s)) swept.

  Definition meets s : bool := existsb (fun e => inside box (start e)) (edges (onward s)).

  Hypothesis one_goal : forall p v, inside box v = true -> wish how p v = goal p.
  Hypothesis leads_outside : forall p, In p packets ->
    word (lead how p) <> [] /\ forall e, In e (edges (lead how p)) -> inside box (start e) = false.
  Hypothesis entries_fit : forall e, inside box (start e) = false -> inside box (finish e) = true ->
    load e <= gamma.

  Lemma swept_in_box e s :
    In s swept -> inside box (start e) = true -> uses e (whole s) = uses e (onward s).
  Proof.
    intros [_ Hlead]%swept_packet%leads_outside He. rewrite uses_whole.
    destruct (uses e (lead _ _)) eqn:E; [apply uses_iff, Hlead in E; congruence | easy].
  Qed.

  Lemma came_by_either v a s :
    In s swept -> visits v s = true ->
    uses (into v a) (whole s) = true \/ uses (into v (other a)) (whole s) = true.
  Proof.
    intros [Hlead _]%swept_packet%leads_outside [b Hb]%visitor_came_in; [| easy].
    destruct (either_way a b) as [-> | ->]; auto.
  Qed.

  (** At most 2 gamma packets come to a vertex, so the excess fits. *)
  Lemma edges_fit e : inside box (start e) = true \/ inside box (finish e) = true ->
    load e <= gamma.
  Proof.
    revert e. refine (rank_induction (fun e => time (start e)) (time (corner box) - 1) _ _ _).
    { clear. intros e ? ?. exfalso. geometry. }
    intros [v a] IH Hnear.
    destruct (inside box (start (Edge v a))) eqn:Hv; [| apply entries_fit; lia].
    assert (Hin : forall b, load (into v b) <= gamma).
    { intros b. apply IH; [clear; geometry | rewrite finish_into; auto]. }
    assert (count (wants v a) swept + count (wants v (other a)) swept <= gamma + gamma).
    { rewrite <- (Z.add_le_mono _ _ _ _ (Hin a) (Hin (other a))).
      transitivity (count (visits v) swept).
      - apply count_both. intros s _. unfold wants. destruct (wish how (fst s) v), a; cbn; lia.
      - apply count_either, came_by_either. }
    assert (load (Edge v a) <= count (goes v a a) swept + count (goes v (other a) a) swept).
    { apply count_either. intros s Hs. rewrite swept_in_box by easy. unfold goes. intros ->.
      destruct (wish how (fst s) v), a; auto. }
    pose proof (straight_and_pushed v a). pose proof (straight_and_pushed v (other a)) as Hother.
    rewrite other_other in Hother. unfold swept in *. lia.
  Qed.

  (** The packet wants direction [a], and has taken it from a vertex of the line that leads to
      [v]. *)
  Definition turned_before (a : action) (v : vertex) s : bool :=
    same (goal (fst s)) a &&
    existsb (fun e => inside box (start e) && same (way e) a &&
                      (along a (start e) =? along a v) && (across a (start e) <? across a v))
            (edges (onward s)).

  Lemma turned_away a v b s : turned_before a v s && uses (Edge v b) (onward s) = false.
  Proof.
    apply not_true_is_false. unfold turned_before. rewrite !andb_true_iff, existsb_exists, uses_iff.
    intros [[_ (e & He & Htest)] Hv]. assert (Hway : way e = a) by (apply same_iff; lia).
    assert (along a (start e) = along a v /\ across a (start e) < across a v) by lia.
    destruct (edges_in_order _ _ _ _ He Hv) as [-> | ?]; clear Htest He Hv;
      [cbn [start] in *; lia |].
    subst a. clear - H H0. geometry.
  Qed.

  (** A crowded vertex got a packet that was pushed aside by the one before it. So the whole line
      is crowded, and each of its vertices has sent on gamma packets. *)
  Lemma crowded_line a v :
    inside box v = true -> gamma < count (wants v a) swept ->
    (across a v - across a (corner box)) * gamma <= count (turned_before a v) swept.
  Proof.
    revert v. refine (rank_induction (across a) (across a (corner box)) _ _ _).
    { clear. intros v ? ?. exfalso. geometry. }
    intros v IH Hv Hcrowded. set (u := start (into v (other a))).
    assert (Hu : along a u = along a v /\ across a u = across a v - 1)
      by (clear; unfold u; geometry).
    destruct (inside box u) eqn:Hinside.
    2: { replace (_ - _) with 0 by (clear - Hv Hu Hinside; clearbody u; geometry).
         apply count_nonneg. }
    assert (count (wants v a) swept <= load (into v a) + count (goes u a (other a)) swept).
    { apply count_either.
      intros s Hs [Hwish [| Hbelow]%(came_by_either v a s Hs)]%andb_prop; [auto | right].
      rewrite swept_in_box in Hbelow by easy. unfold goes. rewrite one_goal in * by easy.
      now rewrite Hwish. }
    assert (load (into v a) <= gamma) by (apply edges_fit; rewrite finish_into; auto).
    assert (count (turned_before a u) swept + count (goes u a a) swept
      <= count (turned_before a v) swept).
    { apply count_both. intros s _. pose proof (turned_away a u a s).
      enough (turned_before a u s = true \/ goes u a a s = true -> turned_before a v s = true)
        by (unfold goes in *; lia).
      unfold turned_before, goes.
      rewrite one_goal, !andb_true_iff, !existsb_exists, uses_iff by easy.
      intros [[? (e & ? & ?)] | [? ?]]; (split; [easy |]); [exists e | exists (Edge u a)];
        (split; [easy |]); [lia |].
      cbn [start way]. rewrite same_refl. lia. }
    destruct (straight_and_pushed u a) as [Hstraight Hpushed]. fold swept in Hstraight, Hpushed.
    specialize (IH u ltac:(lia) Hinside ltac:(lia)). nia.
  Qed.

  Hypothesis sides_hold :
    forall a, count (fun s => same (goal (fst s)) a && meets s) swept <= breadth a box * gamma.

  Lemma leaves_by_its_side s e :
    In s swept -> In e (edges (onward s)) -> inside box (start e) = true ->
    inside box (finish e) = false ->
    way e = goal (fst s).
  Proof.
    intros Hs He Hstart Hfinish. set (a := goal (fst s)). destruct e as [v b].
    destruct (either_way a b) as [| ->]; [easy | exfalso]. cbn [start] in Hstart.
    assert (Hpushed : 0 < count (goes v a (other a)) swept).
    { apply count_positive. exists s. unfold goes.
      now rewrite one_goal, same_refl, andb_true_l, uses_iff. }
    unfold swept in Hpushed. rewrite (proj2 (straight_and_pushed v a)) in Hpushed.
    fold swept in Hpushed. pose proof (crowded_line a v Hstart ltac:(lia)) as Hline.
    replace (across a v - _) with (breadth a box - 1) in Hline
      by (clear - Hstart Hfinish; clearbody a; geometry).
    enough (count (turned_before a v) swept + count (wants v a) swept <= breadth a box * gamma)
      by lia.
    rewrite <- sides_hold. apply count_both. intros r _.
    pose proof (turned_away a v Store r). pose proof (turned_away a v Forward r).
    enough (turned_before a v r = true \/ wants v a r = true ->
      same (goal (fst r)) a && meets r = true)
      by (unfold wants, visits in *; lia).
    unfold turned_before, wants, visits, meets.
    rewrite one_goal, !andb_true_iff, orb_true_iff, !existsb_exists, !uses_iff by easy.
    intros [[? (e & ? & ?)] | [? [|]]]; (split; [easy |]); eexists; (split; [eassumption |]);
      cbn [start]; lia.
  Qed.
End Sweep.

(** Whether some packet is pushed out of a region by a side that it did not want. *)
Definition pushed_out {A} (how : steering A) (leaving : edge -> bool) (swept : list (A * route)) :
  bool :=
  existsb (fun s => existsb (fun e => leaving e && negb (same (way e) (wish how (fst s) (start e))))
                            (edges (onward how s))) swept.
