(** Step 3: a coin, and then a random walk, for each request (Appendix C, Claim 4). *)

From Pktref Require Export Paper.Section2.Flows Paper.Section5.Draws.
Local Open Scope R_scope.

Definition own_flow (F : weighted trip) (j : nat) : weighted trip :=
  part_with (fun t => same (key t) j) F.
Definition carries (G : weighted trip) (e : edge) : bool := existsb (uses e) (outcomes G).
Definition goes_on (G : weighted trip) (v : vertex) : bool :=
  carries G (Edge v Store) || carries G (Edge v Forward).
Definition outflow (G : weighted trip) (v : vertex) : R :=
  flow_on G (Edge v Store) + flow_on G (Edge v Forward).

(** Algorithm 1: leave each vertex by an edge drawn in proportion to its flow. *)
Fixpoint random_walk (G : weighted trip) (steps : nat) (v : vertex) : weighted route :=
  match steps with
  | O => certainly []
  | S steps =>
    let branch a :=
      if carries G (Edge v a)
      then scaled (flow_on G (Edge v a) / outflow G v)
      (image (cons a) (random_walk G steps (next v a)))
      else [] in
    if goes_on G v then branch Store ++ branch Forward else certainly []
  end.

Definition longest (G : weighted trip) : nat :=
  list_max (map (fun t => length (word t)) (outcomes G)).

(** The die of one request. It shows a path with the chance [mass G]: that is the coin. *)
Definition round_request (G : weighted trip) : weighted trip :=
  match outcomes G with
  | [] => []
  | t :: _ => scaled (mass G)
  (image (Trip (key t) (origin t)) (random_walk G (longest G) (origin t)))
  end.

Definition keys_of (F : weighted trip) : list nat := distinct (map key (outcomes F)).
Definition dice (F : weighted trip) : list (weighted trip) :=
  map (fun j => round_request (own_flow F j)) (keys_of F).
Definition round_flow (F : weighted trip) : weighted (list trip) := draw (dice F).

Definition takes (e : edge) (face : option trip) : bool :=
  match face with Some t => uses e t | None => false end.

Lemma carries_iff G e : carries G e = true <-> exists t, In t (outcomes G) /\ In e (edges t).
Proof. unfold carries. rewrite existsb_exists. now setoid_rewrite uses_iff. Qed.

Lemma indicator_uses e t :
  indicator (uses e t) = add_up (fun e' => indicator (same e e')) (edges t).
Proof. unfold uses, edges. rewrite <- count_add_up, count_same_edge. now destruct (member _ _). Qed.

Lemma telescope (h : vertex -> R) v w :
  add_up (fun e => h (start e) - h (finish e)) (edges_from v w) = h v - h (end_from v w).
Proof.
  revert v. induction w as [| a w IH]; intros v; [simpl; lra |].
  cbn [edges_from add_up]. rewrite IH, end_from_cons. unfold finish. cbn [start way]. lra.
Qed.

(** A sum over the edges of a flow's paths can be taken vertex by vertex. *)
Lemma balanced_at_vertices G (gain : edge -> R) :
  (forall v, flow_on G (Edge v Store) * gain (Edge v Store) +
    flow_on G (Edge v Forward) * gain (Edge v Forward) = 0) ->
  expect G (fun t => add_up gain (edges t)) = 0.
Proof.
  intros Hbalanced. set (vs := distinct (map start (flat_map edges (outcomes G)))).
  set (by_edge := fun t v a => gain (Edge v a) * indicator (uses (Edge v a) t)).
  rewrite (expect_ext G _ (fun t => add_up (fun v => by_edge t v Store + by_edge t v Forward) vs)).
  - rewrite expect_add_up, (add_up_ext _ (fun _ => 0)), add_up_const; [lra |]. intros v _.
    unfold by_edge. rewrite expect_add, !expect_scale. specialize (Hbalanced v).
    unfold flow_on, chance in *. lra.
  - intros t Ht. unfold by_edge.
    erewrite (add_up_ext _ _ vs) by (intros; rewrite 2 indicator_uses; reflexivity).
    assert (Hcovered : forall e, In e (edges t) -> In (start e) vs).
    { intros e He. apply in_distinct, in_map, in_flat_map. eauto. }
    induction (edges t) as [| e es IH]; cbn [add_up].
    + rewrite (add_up_ext _ (fun _ => 0)), add_up_const; intros; lra.
    + rewrite IH by auto with datatypes. rewrite <- (Rmult_1_r (gain e)) at 1.
      rewrite <- (add_up_one (start e) vs), <- add_up_scale, <- add_up_add
        by (apply distinct_NoDup || now apply Hcovered; left).
      apply add_up_ext. intros v _. destruct e as [u a]. cbn [start].
      destruct (same_spec u v), (same_spec (Edge v Store) (Edge u a)),
        (same_spec (Edge v Forward) (Edge u a)), a;
        subst; try congruence; simpl; lra.
Qed.

Section OneRequest.
  Variable G : weighted trip.
  Hypothesis positive : forall w t, In (w, t) G -> 0 < w.

  Lemma flow_on_sign e : if carries G e then 0 < flow_on G e else flow_on G e = 0.
  Proof.
    unfold carries, flow_on, chance. induction G as [| [w t] rest IH]; [easy |]. simpl.
    specialize (IH (fun w t H => positive w t (or_intror H))).
    specialize (positive w t (or_introl eq_refl)). destruct (uses e t), (existsb _ _); simpl; lra.
  Qed.

  Lemma outflow_positive v : goes_on G v = true -> 0 < outflow G v.
  Proof.
    unfold goes_on, outflow. pose proof (flow_on_sign (Edge v Store)).
    pose proof (flow_on_sign (Edge v Forward)). do 2 destruct (carries G _); easy || lra.
  Qed.

  Lemma expect_walk steps v f :
    goes_on G v = true ->
    let branch a :=
    flow_on G (Edge v a) * expect (random_walk G steps (next v a)) (fun w => f (a :: w)) in
    expect (random_walk G (S steps) v) f = (branch Store + branch Forward) / outflow G v.
  Proof.
    intros Hv. cbn [random_walk]. rewrite Hv, expect_app.
    pose proof (flow_on_sign (Edge v Store)) as Heast.
    pose proof (flow_on_sign (Edge v Forward)) as Hnorth.
    destruct (carries G (Edge v Store)), (carries G (Edge v Forward));
      rewrite ?expect_scaled, ?expect_image, ?Heast, ?Hnorth; cbn [expect]; unfold route; lra.
  Qed.

  Lemma walk_distribution steps v : distribution (random_walk G steps v).
  Proof.
    revert v. induction steps as [| steps IH]; intros v; [apply distribution_certainly |].
    destruct (goes_on G v) eqn:Hv; [| cbn [random_walk]; rewrite Hv; apply distribution_certainly].
    pose proof (outflow_positive v Hv) as Hout. split.
    - cbn [random_walk]. rewrite Hv.
      pose proof (flow_on_sign (Edge v Store)). pose proof (flow_on_sign (Edge v Forward)).
      apply nonnegative_app; destruct (carries G _) eqn:E at 1; try easy; rewrite E in *;
        (apply nonnegative_scaled; [apply le_div; lra | apply nonnegative_image, IH]).
    - unfold mass. rewrite expect_walk by easy. fold (mass (random_walk G steps (next v Store))).
      fold (mass (random_walk G steps (next v Forward))). rewrite !(proj2 (IH _)).
      unfold outflow in *. field. lra.
  Qed.

  Variables (first : vertex) (home : Z).
  Hypothesis one_request :
    forall t, In t (outcomes G) -> origin t = first /\ leads (row first) home (word t).

  (** The steps that a walk from the origin has left on reaching [v]. They never run out. *)
  Definition steps_left (v : vertex) : nat := Z.to_nat (time first + Z.of_nat (longest G) - time v).

  Lemma goes_on_iff v : goes_on G v = true <-> exists a, carries G (Edge v a) = true.
  Proof. unfold goes_on. rewrite orb_true_iff. split; [intros [|] | intros [[] ?]]; eauto. Qed.

  Lemma goes_on_spec v a :
    goes_on G v = true -> (row v < home)%Z /\ steps_left v = S (steps_left (next v a)).
  Proof.
    intros (b & (t & Ht & He)%carries_iff)%goes_on_iff. destruct (one_request t Ht) as [Ho Hw].
    unfold edges in He. rewrite Ho in He. split; [apply (leads_below _ _ _ _ Hw He) |].
    assert (length (word t) <= longest G)%nat.
    { apply (proj1 (Forall_forall _ _) (proj1 (list_max_le _ (longest G)) (le_n _))),
        (in_map (fun t => length (word t))), Ht. }
    apply edge_between in He. pose proof (end_from_spec first (word t)).
    unfold steps_left, size in *. geometry.
  Qed.

  Lemma walk_stops steps v : goes_on G v = false -> random_walk G steps v = certainly [].
  Proof. intros Hv. destruct steps; cbn [random_walk]; now rewrite ?Hv. Qed.

  Lemma last_row t : In t (outcomes G) -> row (last_vertex t) = home.
  Proof.
    intros [Ho ?%leads_forwards]%one_request. unfold last_vertex.
    rewrite (proj1 (end_from_spec _ _)), Ho. lia.
  Qed.

  (** A walk keeps to the flow's paths, and ends where one of them does. *)
  Lemma walk_arrives steps v t w :
    steps = steps_left v -> In t (outcomes G) -> In v (vertices t) ->
    In w (outcomes (random_walk G steps v)) ->
    leads (row v) home w /\ exists u, In u (outcomes G) /\ end_from v w = last_vertex u.
  Proof.
    revert v t w. induction steps as [steps IH] using lt_wf_ind. intros v t w Hsteps Ht Hv.
    destruct (goes_on G v) eqn:Hon.
    - rewrite Hsteps, (proj2 (goes_on_spec v Store Hon)). cbn [random_walk]. rewrite Hon.
      unfold outcomes at 1. rewrite map_app, in_app_iff. intros Hw.
      assert (exists a rest, w = a :: rest /\ carries G (Edge v a) = true /\
                In rest (outcomes (random_walk G (steps_left (next v Store)) (next v a))))
                as (a & rest & -> & Ha & Hrest).
      { destruct Hw as [Hw | Hw]; destruct (carries G _) eqn:E in Hw; try easy;
          change (map snd ?d) with (outcomes d) in Hw;
          rewrite outcomes_scaled, outcomes_image in Hw;
          apply in_map_iff in Hw as (rest & <- & ?); eauto. }
      destruct (goes_on_spec v a Hon), (goes_on_spec v Store Hon).
      apply carries_iff in Ha as (u & Hu & He).
      apply (IH _) with (t := u) in Hrest as [Hleads Hend];
        [| lia | lia | easy | apply (finish_in_vertices _ _ He)].
      split; [split; [lia | now destruct a] | easy].
    - rewrite walk_stops by easy. intros [<- | []].
      destruct (vertex_goes_on t v Hv) as [-> | [a He]].
      + split; [now apply last_row | now exists t].
      + rewrite (proj2 (goes_on_iff v)) in Hon; [easy |]. exists a. apply carries_iff. eauto.
  Qed.

  (** Let h(v) be what a walk from v expects to collect. At every vertex, h falls on average by
      what the next edge gives. Summed along the flow's own paths, that telescopes to h(origin). *)
  Lemma walk_collects (gain : edge -> R) :
    mass G * expect (random_walk G (longest G) first) (fun w => add_up gain (edges_from first w)) =
    expect G (fun t => add_up gain (edges t)).
  Proof.
    set (h := fun v =>
      expect (random_walk G (steps_left v) v) (fun w => add_up gain (edges_from v w))).
    replace (longest G) with (steps_left first) by (unfold steps_left; lia). fold (h first).
    assert (E : expect G (fun t =>
      add_up (fun e => h (start e) - h (finish e) + -1 * gain e) (edges t)) = 0).
    { apply balanced_at_vertices. intros v. unfold finish. cbn [start way].
      destruct (goes_on G v) eqn:Hon.
      - assert (Hbranch : forall a, expect (random_walk G (steps_left (next v Store)) (next v a))
                  (fun w => add_up gain (edges_from v (a :: w))) = gain (Edge v a) + h (next v a)).
        { intros a.
          replace (steps_left (next v Store)) with (steps_left (next v a))
            by (unfold steps_left; f_equal; geometry).
          cbn [edges_from add_up].
          rewrite expect_add, expect_const, (proj2 (walk_distribution _ _)). unfold h. lra. }
        pose proof (outflow_positive v Hon). unfold h at 1 3.
        rewrite (proj2 (goes_on_spec v Store Hon)), expect_walk, !Hbranch by easy.
        unfold outflow in *. field. lra.
      - apply orb_false_elim in Hon as [Heast Hnorth].
        pose proof (flow_on_sign (Edge v Store)) as E.
        pose proof (flow_on_sign (Edge v Forward)) as E'.
        rewrite Heast in E. rewrite Hnorth in E'. rewrite E, E'. lra. }
    rewrite (expect_ext G _ (fun t => h first + -1 * add_up gain (edges t))) in E.
    - rewrite expect_add, expect_const, expect_scale in E. lra.
    - intros t Ht. rewrite add_up_add, add_up_scale. unfold edges at 1. rewrite telescope.
      fold (last_vertex t).
      rewrite (proj1 (one_request t Ht)). unfold h at 2. rewrite walk_stops; [simpl; lra |].
      apply not_true_is_false. intros [? _]%(goes_on_spec _ Store). pose proof (last_row t Ht). lia.
  Qed.
End OneRequest.

Section Rounding.
  Variables (rs : demand) (room : action -> R) (F : weighted trip).
  Hypothesis feasible : flow rs room F.

  Lemma in_own_flow j t : In t (outcomes (own_flow F j)) <-> In t (outcomes F) /\ key t = j.
  Proof. unfold own_flow. now rewrite outcomes_part_with, same_iff. Qed.

  Record rounds (G d : weighted trip) : Prop := {
    rounds_nonnegative : nonnegative d;
    rounds_mass : mass d = mass G;
    rounds_edges : forall e, flow_on d e = flow_on G e;
    rounds_paths : forall t, In t (outcomes d) ->
      exists u, In u (outcomes G) /\ replaces t u /\ size (word t) = size (word u);
  }.

  Lemma round_request_spec j : rounds (own_flow F j) (round_request (own_flow F j)).
  Proof.
    pose proof (flow_part _ _ _ (fun t => same (key t) j) feasible) as HG.
    fold (own_flow F j) in HG.
    pose proof (in_own_flow j) as Hown. set (G := own_flow F j) in *. unfold round_request.
    destruct (outcomes G) as [| t others] eqn:E in |- *; [apply map_eq_nil in E as ->; now split |].
    assert (Ht : In t (outcomes G)) by (rewrite E; now left). clear E.
    destruct (flow_serves _ _ _ HG t Ht) as (r & Hr & Horigin & _).
    assert (Hone : forall u, In u (outcomes G) -> origin u = origin t /\
      leads (row (origin t)) (destination r) (word u)).
    { intros u Hu. destruct (flow_serves _ _ _ HG u Hu) as (r' & Hr' & ? & ?). apply Hown in Ht, Hu.
      assert (r' = r) as -> by intuition congruence. now rewrite Horigin. }
    pose proof (flow_positive _ _ _ HG) as Hpositive.
    destruct (walk_distribution G Hpositive (longest G) (origin t)) as [Hn Hmass]. split.
    - apply nonnegative_scaled, nonnegative_image, Hn. eapply mass_nonneg, flow_nonnegative, HG.
    - rewrite mass_scaled, mass_image, Hmass. lra.
    - intros e. unfold flow_on, chance. rewrite expect_scaled, expect_image.
      erewrite expect_ext, (expect_ext G) by (intros; apply indicator_uses).
      apply (walk_collects G Hpositive _ _ Hone).
    - rewrite outcomes_scaled, outcomes_image. intros ? (w & <- & Hw)%in_map_iff.
      apply (walk_arrives G _ _ Hone _ _ t) in Hw as (Hw & u & Hu & Hend);
        [| unfold steps_left; lia | easy | now left].
      exists u. destruct (Hone u Hu) as [Ho Hrise%leads_forwards]. unfold replaces, rise.
      cbn [key origin word].
      rewrite Ho, Hrise, Zplus_minus. repeat split; try easy; [apply Hown in Ht, Hu; lia |].
      apply (f_equal time) in Hend. unfold last_vertex in Hend.
      rewrite !(proj2 (end_from_spec _ _)), Ho in Hend. lia.
  Qed.

  Lemma die_of_request j : die (round_request (own_flow F j)).
  Proof.
    destruct (round_request_spec j) as [? E _ _]. split; [easy |]. rewrite E. unfold own_flow.
    rewrite mass_part_with. apply feasible.
  Qed.

  Lemma dice_are_dice : Forall die (dice F).
  Proof. apply Forall_map, Forall_forall. intros. apply die_of_request. Qed.

  Lemma die_shows j t :
    In t (outcomes (round_request (own_flow F j))) ->
    key t = j /\ exists u, In u (outcomes F) /\ replaces t u /\ size (word t) = size (word u).
  Proof.
    intros (u & [? <-]%in_own_flow & Hu & ?)%(rounds_paths _ _ (round_request_spec j)).
    split; [apply Hu | eauto].
  Qed.

  Lemma dice_show t :
    In t (outcomes (concat (dice F))) -> exists u, In u (outcomes F) /\ replaces t u /\
    size (word t) = size (word u).
  Proof. now intros (d & (j & <- & _)%in_map_iff & [_ ?]%die_shows)%outcomes_concat. Qed.

  Lemma dice_together f :
    (forall j, expect (round_request (own_flow F j)) f = expect (own_flow F j) f) ->
    expect (concat (dice F)) f = expect F f.
  Proof.
    intros E. unfold dice. rewrite expect_concat, add_up_map, (expect_by_classes key F).
    apply add_up_ext. intros j _. rewrite E. apply expect_part_with.
  Qed.

  Lemma dice_flow_on e : flow_on (concat (dice F)) e = flow_on F e.
  Proof. apply dice_together. intros j. apply round_request_spec. Qed.

  Lemma rounded_size : mean_size (round_flow F) = mass F.
  Proof.
    unfold mean_size, round_flow. erewrite expect_ext by (intros; now rewrite size_count).
    rewrite mean_count by apply dice_are_dice. apply dice_together. intros j.
    apply round_request_spec.
  Qed.

  Lemma drawn_keys js P :
    NoDup js -> In P (outcomes (draw (map (fun j => round_request (own_flow F j)) js))) ->
    NoDup (map key P) /\ incl (map key P) js.
  Proof.
    intros Hjs. revert P.
    induction Hjs as [| j js Hnew _ IH]; intros P;
      [intros [<- | []]; split; [constructor | easy] |].
    intros [[]%IH | (t & rest & -> & [<- _]%die_shows & [? Hrest]%IH)]%outcomes_draw;
      [auto with datatypes |].
    split; [constructor; auto | simpl; auto with datatypes].
  Qed.

  Lemma rounded_keys P : In P (outcomes (round_flow F)) -> NoDup (map key P).
  Proof. intros HP. now apply drawn_keys in HP; [| apply distinct_NoDup]. Qed.

  Lemma rounded_serves P t : In P (outcomes (round_flow F)) -> In t P -> serves rs t.
  Proof.
    intros HP (u & ? & ? & _)%(drawn_from _ _ HP)%dice_show.
    eapply replaces_serves, feasible; eauto.
  Qed.

  (** * Claim 4 *)

  Let die_of j := round_request (own_flow F j).

  Lemma not_drawn js P j : NoDup js -> In P (outcomes (draw (map die_of js))) -> ~ In j js ->
    lookup P j = None.
  Proof.
    intros Hjs [_ HP]%(drawn_keys _ _ Hjs) Hj. destruct (lookup P j) eqn:E; [| easy].
    apply find_some in E as [? <-%same_iff]. now destruct Hj; apply HP, in_map.
  Qed.

  (** The first request's outcome is that of its own die, whatever the others' are. *)
  Lemma first_die j js (f : option trip -> R) (rest : list trip -> R) :
    NoDup (j :: js) -> (forall t P, key t = j -> rest (t :: P) = rest P) ->
    expect (draw (map die_of (j :: js))) (fun P => f (lookup P j) * rest P) =
    expect (with_blank (die_of j)) f * expect (draw (map die_of js)) rest.
  Proof.
    intros [Hnew Hjs]%NoDup_cons_iff Hrest. cbn [map]. rewrite expect_draw. unfold with_blank.
    cbn [expect]. rewrite expect_image, (Rmult_plus_distr_r (_ * f None)). f_equal.
    - rewrite Rmult_assoc, <- (expect_scale _ (f None)). f_equal. apply expect_ext. intros P HP.
      now rewrite (not_drawn js P j).
    - rewrite Rmult_comm, <- expect_scale. apply expect_ext. intros t [<- _]%die_shows.
      rewrite Rmult_comm, <- expect_scale. apply expect_ext. intros P _. cbn [lookup find].
      now rewrite same_refl, Hrest.
  Qed.

  Lemma own_die js j f :
    NoDup js -> In j js ->
    expect (draw (map die_of js)) (fun P => f (lookup P j)) = expect (with_blank (die_of j)) f.
  Proof.
    assert (Hone : forall js, mass (draw (map die_of js)) = 1).
    { intros. apply distribution_draw, Forall_map, Forall_forall. intros. apply die_of_request. }
    induction js as [| first js IH]; [easy |]. intros Hjs [-> | Hj].
    - rewrite <- Rmult_1_r, <- (Hone js). unfold mass. rewrite <- first_die by easy.
      apply expect_ext. intros. lra.
    - pose proof Hjs as [Hnew Hothers]%NoDup_cons_iff. rewrite <- IH, <- Rmult_1_l by easy.
      rewrite <- (proj2 (distribution_with_blank _ (die_of_request first))). fold (die_of first).
      unfold mass. rewrite <- first_die; try easy.
      + apply expect_ext. intros. lra.
      + intros t P <-. cbn [lookup find]. rewrite same_not; congruence || easy.
  Qed.

  Lemma rounding_independent (f : nat -> option trip -> R) :
    expect (round_flow F) (fun P => multiply_up (fun j => f j (lookup P j)) (keys_of F)) =
    multiply_up (fun j => expect (round_flow F) (fun P => f j (lookup P j))) (keys_of F).
  Proof.
    assert (Hjs : NoDup (keys_of F)) by apply distinct_NoDup.
    rewrite (multiply_up_ext _ (fun j => expect (with_blank (die_of j)) (f j)))
      by (intros; now apply own_die).
    change (round_flow F) with (draw (map die_of (keys_of F))).
    induction Hjs as [| j js Hnew Hjs IH]; [simpl; lra |]. cbn [multiply_up].
    rewrite first_die, IH; [easy | now constructor |]. intros t P <-. apply multiply_up_ext.
    intros j Hj. cbn [lookup find]. rewrite same_not; congruence || easy.
  Qed.

  Lemma rounding_marginal j e :
    chance (round_flow F) (fun P => takes e (lookup P j)) = flow_on (own_flow F j) e.
  Proof.
    assert (Hjs : NoDup (keys_of F)) by apply distinct_NoDup.
    destruct (member_spec j (keys_of F)) as [Hj | Hj].
    - etransitivity; [apply (own_die _ j (fun face => indicator (takes e face)) Hjs Hj) |].
      rewrite <- (rounds_edges _ _ (round_request_spec j)).
      unfold flow_on, chance, with_blank, die_of. cbn [expect]. rewrite expect_image. simpl. lra.
    - unfold flow_on, chance. rewrite !expect_zero; [easy | |].
      + intros t [? <-]%in_own_flow. now destruct Hj; apply in_distinct, in_map.
      + intros P HP. now rewrite (not_drawn _ P j Hjs HP).
  Qed.
End Rounding.
