(** Claim 3, repaired: detailed routing delivers every request that the side limit has kept.

    One sweep runs through all the quadrants. In NW a packet wishes to go east, in SE north, and in
    NE where its sketch path goes. We show, quadrant by quadrant, that Claim 2 applies. *)

From Pktref Require Export Paper.Section5.Step4Filter Paper.Section5.Step5SideLimit.
From Pktref Require Export Paper.Section5.Step6Sweep.

(** The rounded path of the request that [x] leads out of its quadrant. *)
Definition plan (rounded : list trip) (x : trip) : trip :=
  match lookup rounded (key x) with Some t => t | None => x end.

(** From its last tile, a path leaves to the north. *)
Definition turn (outline : trip) (T : vertex) : action :=
  if uses (Edge T Store) outline then Store else Forward.

Definition wish_in (outline : trip) (c : vertex) : action :=
  match quadrant_of_cell c with NW => Store | SE => Forward
  | _ => turn outline (tile_of_cell c) end.

Definition along_sketches (g : tiling) (rounded : list trip) : steering trip :=
  let outline x := sketch g (plan rounded x) in
  Steering (fun x => x) (fun x v => wish_in (outline x) (cell g v))
           (fun x v => member (tile_of g v) (vertices (outline x)))
           (fun x => Z.to_nat (time (corner (tile_box g (last_vertex (outline x)))) + 2 * side g
                               - time (last_vertex x))).

(** The path as far as its [n]th move north. *)
Fixpoint cut (n : Z) (w : route) : route :=
  match w with
  | [] => []
  | a :: rest => if 0 <? n then a :: cut (n - after a 0) rest else []
  end.

Definition final_path (rounded : list trip) (s : trip * route) : trip :=
  Trip (key (fst s)) (origin (fst s)) (cut (rise (plan rounded (fst s))) (word (fst s) ++ snd s)).

Definition route_in_detail (g : tiling) (gamma : Z) (X rounded : list trip) : list trip :=
  map (final_path rounded) (sweep (along_sketches g rounded) gamma X).

(** Here the Python raises RoutingError. *)
Definition jammed (g : tiling) (gamma : Z) (X rounded : list trip) : bool :=
  pushed_out (along_sketches g rounded) (fun e =>
    negb (same (cell g (finish e)) (cell g (start e))))
             (sweep (along_sketches g rounded) gamma X).

(** [t] changes tile only from a NE quadrant, so through no wall, and only where [u] does. *)
Definition follows (g : tiling) (t u : trip) : Prop :=
  forall e, In e (edges t) -> crossing g e = true ->
    quadrant_of g (start e) = NE /\ In (sketch_edge g e) (edges (sketch g u)).

Lemma cut_leads n v w : 0 <= n <= forwards w -> leads v (v + n) (cut n w).
Proof.
  revert n v. induction w as [| a w IH]; intros n v; [cbn; lia |]. rewrite forwards_cons. intros Hn.
  cbn [cut]. destruct (Z.ltb_spec 0 n); [split; [lia |] | simpl; lia].
  replace (v + n) with (after a v + (n - after a 0)) by (clear; geometry). apply IH. clear IH.
  geometry.
Qed.

Lemma cut_edges n v w : incl (edges_from v (cut n w)) (edges_from v w).
Proof.
  revert n v. induction w as [| a w IH]; intros n v; [easy |]. cbn [cut].
  destruct (0 <? n); [| easy]. intros e [<- | ?%IH]; simpl; auto.
Qed.

(** * The quadrants that a packet can be in *)

Section Track.
  Variable outline : trip.

  Definition on_track (first_move : action) (c : vertex) : Prop :=
    (quadrant_of_cell c = NE /\ In (tile_of_cell c) (vertices outline)) \/
    exists a, quadrant_of_cell c = gate a /\
      (In (into (tile_of_cell c) a) (edges outline) \/
        (tile_of_cell c = origin outline /\ first_move = other a)).

  Definition arrived (c : vertex) : Prop := tile_of_cell c = next (last_vertex outline) Forward.

  Lemma on_track_active b c : on_track b c -> In (tile_of_cell c) (vertices outline).
  Proof.
    intros [[_ ?] | (a & _ & [Hin%finish_in_vertices | [-> _]])]; [easy | | now left].
    now rewrite finish_into in Hin.
  Qed.

  Lemma arrived_inactive c : arrived c -> ~ In (tile_of_cell c) (vertices outline).
  Proof. intros -> [_ [Hrow _]]%vertex_between. cbn [next row] in Hrow. lia. Qed.

  Lemma turn_spec T :
    In T (vertices outline) ->
    In (Edge T (turn outline T)) (edges outline) \/
    (T = last_vertex outline /\ turn outline T = Forward).
  Proof.
    intros HT. unfold turn, uses. destruct (member_spec (Edge T Store) (edges outline)); [auto |].
    destruct (vertex_goes_on _ _ HT) as [| [[] ?]]; tauto.
  Qed.

  Lemma wish_at_gate c a : quadrant_of_cell c = gate a -> wish_in outline c = a.
  Proof. unfold wish_in. intros ->. now destruct a. Qed.

  Lemma wish_at_NE c : quadrant_of_cell c = NE -> wish_in outline c = turn outline (tile_of_cell c).
  Proof. unfold wish_in. now intros ->. Qed.

  Lemma stays_on_track b c :
    on_track b c -> on_track b (next c (wish_in outline c)) \/ arrived (next c (wish_in outline c)).
  Proof.
    intros Hc. pose proof (on_track_active b c Hc) as HT. unfold on_track, arrived.
    destruct Hc as [[HNE _] | (a & Hgate & _)].
    - rewrite wish_at_NE by easy.
      destruct (step_from_NE c (turn outline (tile_of_cell c)) HNE) as [-> ->].
      destruct (turn_spec _ HT) as [Hedge | [<- ->]]; [left; right | now right].
      eexists. split; [reflexivity | left]. now rewrite <- into_finish in Hedge at 1.
    - rewrite (wish_at_gate c a Hgate). destruct (step_from_gate c a Hgate) as [-> ->]. auto.
  Qed.
End Track.

Section Routing.
  Variables (g : tiling) (gamma on_edge : Z) (rounded X : list trip).
  Let in_tile := half g * gamma.
  Let kept := filter_paths g on_edge in_tile rounded.

  Hypothesis half_positive : 0 < half g.
  Hypothesis gamma_nonneg : 0 <= gamma.
  Hypothesis on_edge_range : 0 <= on_edge <= in_tile.
  Hypothesis rounded_keys : NoDup (map key rounded).
  Hypothesis rounded_class : forall t, In t rounded -> in_class g (origin t) = true.
  Hypothesis X_exits : exits g gamma kept X.
  Hypothesis X_limited : forall s, class_size (exit_side g) s X <= in_tile - on_edge.

  Let how := along_sketches g rounded.
  Let swept := sweep how gamma X.
  Let outline x := sketch g (plan rounded x).

  Lemma plan_spec x : In x X -> In (plan rounded x) kept /\ seat (plan rounded x) = seat x.
  Proof.
    intros (t & Hseat & Ht)%(in_map seat)%(exits_from _ _ _ _ X_exits)%in_map_iff. unfold plan.
    rewrite (proj2 (lookup_iff rounded (key x) t rounded_keys)); [easy |].
    apply filter_In in Ht. now injection Hseat.
  Qed.

  Lemma plan_origin x : In x X -> origin (plan rounded x) = origin x.
  Proof. now intros [_ [= _ ?]]%plan_spec. Qed.

  Lemma count_plans p : count (fun x => p (plan rounded x)) X <= count p rounded.
  Proof.
    rewrite <- count_map. apply count_incl.
    - apply (NoDup_map_inv key). rewrite map_map, (map_ext_in _ key); [apply X_exits |].
      now intros x [_ [= ? _]]%plan_spec.
    - now intros t (x & <- & [[? _]%filter_In _]%plan_spec)%in_map_iff.
  Qed.

  Lemma few_on_an_edge s : count (fun x => crosses g s (plan rounded x)) X <= on_edge.
  Proof.
    apply count_bounded; [easy |].
    intros x [[_ [Hedges _]%andb_prop]%filter_In _]%plan_spec Hs%uses_iff.
    rewrite count_plans. apply Z.leb_le. now apply (proj1 (forallb_forall _ _) Hedges).
  Qed.

  Lemma few_in_a_last_tile x :
    In x X -> count (fun y => touches g (last_vertex (outline x)) (plan rounded y)) X <= in_tile.
  Proof. intros [[_ [_ ?%Z.leb_le]%andb_prop]%filter_In _]%plan_spec. now rewrite count_plans. Qed.

  Lemma starts_in_SW x : In x X -> quadrant_of g (origin x) = SW.
  Proof.
    intros Hx. apply same_iff. apply (exits_in_class _ _ _ _ _ X_exits); [| easy].
    intros t [? _]%filter_In. auto.
  Qed.

  Lemma lead_stays x e : In x X -> In e (edges x) -> cell g (start e) = cell g (origin x).
  Proof. intros [_ Hedges _]%(exits_escape _ _ _ _ X_exits) ?%Hedges. now apply in_cell_box. Qed.

  Lemma first_gate x :
    In x X -> word x <> [] /\ on_track (outline x) (last_move x) (cell g (last_vertex x)).
  Proof.
    intros Hx. pose proof (exits_escape _ _ _ _ X_exits x Hx) as Hescape.
    destruct (leaves_last_edge _ _ Hescape) as (e & He & Hend & <-).
    split; [unfold edges in He; now destruct (word x) |].
    destruct Hescape as [_ _ Hout%out_of_cell_box]; [| easy].
    rewrite <- Hend in *. pose proof (cell_step g half_positive e) as Hstep.
    rewrite (lead_stays x e Hx He) in Hstep.
    destruct Hstep as [| ->]; [easy |].
    destruct (step_from_SW _ (way e) (starts_in_SW x Hx)) as [Htile Hgate].
    right. exists (other (way e)). split; [easy | right]. cbn [outline sketch origin].
    now rewrite other_other, plan_origin.
  Qed.

  (** What Claim 2 gives for one quadrant. *)
  Record routed (c : vertex) : Prop := {
    routed_fits :
      forall e, cell g (start e) = c -> count (fun s => uses e (whole how s)) swept <= gamma;
    routed_sides : forall s e, In s swept -> In e (edges (onward how s)) ->
      cell g (start e) = c -> cell g (finish e) <> c -> way e = wish_in (outline (fst s)) c;
  }.

  Lemma not_yet_arrived s e :
    In s swept -> In e (edges (onward how s)) -> ~ arrived (outline (fst s)) (cell g (start e)).
  Proof.
    intros Hs He%(swept_active _ _ _ _ _ Hs)%member_iff Harrived.
    now apply arrived_inactive in Harrived.
  Qed.

  Lemma tracked s u :
    In s swept -> In u (vertices (onward how s)) ->
    (forall c, time c < time (cell g u) -> routed c) ->
    on_track (outline (fst s)) (last_move (fst s)) (cell g u) \/
    arrived (outline (fst s)) (cell g u).
  Proof.
    intros Hs Hu Hbefore. pattern u. apply (path_invariant _ _ u Hu).
    - left. eapply first_gate, swept_packet, Hs.
    - intros e He Hle%(cell_monotone g half_positive) [Htrack | []%(not_yet_arrived s e Hs He)].
      destruct (cell_step g half_positive e) as [-> | E]; [auto |].
      assert (Hlater : time (cell g (start e)) < time (cell g (finish e)))
        by (rewrite E; destruct (way e); geometry).
      rewrite E, (routed_sides (cell g (start e))) with (s := s); try easy.
      + now apply stays_on_track.
      + apply Hbefore. destruct Hle. unfold time in *. lia.
      + intros Hsame. rewrite Hsame in Hlater. lia.
  Qed.

  (** The table in the errata: who can want each side of a quadrant. *)
  Lemma wanted_sides_hold c a (present : trip * route -> bool) :
    (forall s, In s swept -> present s = true ->
      on_track (outline (fst s)) (last_move (fst s)) c) ->
    count (fun s => same (wish_in (outline (fst s)) c) a && present s) swept <= in_tile.
  Proof.
    intros Htrack. set (T := tile_of_cell c).
    assert (Hcross :
      forall e, count (fun s => crosses g e (plan rounded (fst s))) swept <= on_edge).
    { intros e. unfold swept. rewrite (count_swept _ _ (fun x => crosses g e (plan rounded x))).
      apply few_on_an_edge. }
    destruct (compare_equal (quadrant_of_cell c) NE) as [HNE | Hgate].
    - destruct (existsb (fun x => same T (last_vertex (outline x))) X) eqn:Hends.
      + apply existsb_exists in Hends as (x & Hfew%few_in_a_last_tile & E%same_iff).
        rewrite <- Hfew, <- E, <- (count_swept how gamma _ X). apply count_le.
        now intros s Hs [_ ?%(Htrack s Hs)%on_track_active%member_iff]%andb_prop.
      + transitivity on_edge; [| easy]. rewrite <- (Hcross (Edge T a)). apply count_le.
        intros s Hs [<-%same_iff HT%(Htrack s Hs)%on_track_active]%andb_prop.
        rewrite wish_at_NE by easy.
        destruct (turn_spec _ _ HT) as [| [E _]]; [now apply uses_iff |].
        apply not_true_iff_false in Hends as []. apply existsb_exists. exists (fst s).
        split; [eapply swept_packet, Hs | now apply same_iff].
    - replace in_tile with (on_edge + (in_tile - on_edge)) by lia.
      rewrite <- (Z.add_le_mono _ _ _ _ (Hcross (into T a)) (X_limited (T, other a))).
      unfold class_size. rewrite <- (count_swept how gamma _ X). apply count_either.
      intros s Hs [Hwish%same_iff [[] | (b & Hb & Hfrom)]%(Htrack s Hs)]%andb_prop; [easy |].
      rewrite (wish_at_gate _ c b Hb) in Hwish. subst b.
      destruct Hfrom as [| [Htile Hmove]]; [left; now apply uses_iff | right]. apply same_iff.
      unfold exit_side, T.
      rewrite Htile, Hmove, <- (plan_origin (fst s)); [easy | eapply swept_packet, Hs].
  Qed.

  Lemma routed_next c : (forall c', time c' < time c -> routed c') -> routed c.
  Proof.
    intros Hbefore.
    assert (Htrack : forall s e, In s swept -> In e (edges (onward how s)) ->
      cell g (start e) = c ->
              on_track (outline (fst s)) (last_move (fst s)) c).
    { intros s e Hs He <-. destruct (tracked s (start e)) as [| []%(not_yet_arrived s e Hs He)];
        auto using start_in_vertices. }
    destruct (compare_equal (quadrant_of_cell c) SW) as [HSW | Hother].
    - (* Only the maximum flow's paths run in a SW quadrant. *)
      assert (Hnever : forall s e, In s swept -> In e (edges (onward how s)) ->
        cell g (start e) <> c).
      { intros s e Hs He [[? _] | ([] & ? & _)]%(Htrack s e Hs He); cbn [gate sizes] in *;
          congruence. }
      split; [| now intros s e Hs He%(Hnever s e Hs)]. intros e Hc.
      etransitivity; [| apply (exits_fit _ _ _ _ X_exits e)].
      rewrite <- (count_swept how gamma _ X).
      apply count_le. intros s Hs. rewrite uses_whole.
      now intros [| ?%uses_iff%(Hnever s e Hs)]%orb_prop.
    - pose proof (in_cell_box g half_positive c) as Hin.
      pose proof (out_of_cell_box g half_positive c) as Hout.
      assert (Hleads : forall x, In x X -> word (lead how x) <> [] /\
                forall e, In e (edges (lead how x)) -> inside (cell_box g c) (start e) = false).
      { intros x Hx. split; [now apply first_gate |]. intros e He.
        rewrite Hout, (lead_stays x e Hx He).
        intros <-. now apply Hother, starts_in_SW. }
      assert (Hentries : forall e, inside (cell_box g c) (start e) = false ->
        inside (cell_box g c) (finish e) = true ->
                count (fun s => uses e (whole how s)) swept <= gamma).
      { intros e Hstart%Hout <-%Hin. apply (Hbefore (cell g (start e))); [| easy].
        destruct (cell_step g half_positive e) as [| ->];
          [congruence | clear; destruct (way e); geometry]. }
      split.
      + intros e He%Hin. apply (edges_fit how gamma gamma_nonneg X _ Hleads Hentries). auto.
      + intros s e Hs He Hstart%Hin Hfinish%Hout.
        apply (leaves_by_its_side how gamma gamma_nonneg X (cell_box g c) (fun x =>
          wish_in (outline x) c)); try easy.
        * now intros x v <-%Hin.
        * intros a. replace (breadth a _) with (half g) by now destruct a. apply wanted_sides_hold.
          intros r Hr (e' & ? & ?%Hin)%existsb_exists. eauto.
  Qed.

  Lemma all_routed c : routed c.
  Proof.
    destruct (list_ceiling (fun x => - time (cell g (origin x))) X) as [high Hhigh].
    revert c. apply (rank_induction time (- high)); [| apply routed_next]. intros c Hearly.
    assert (Hnever : forall s e, In s swept -> In e (edges (whole how s)) -> cell g (start e) <> c).
    { intros s e Hs%swept_packet%Hhigh [[]%(cell_monotone g half_positive) _]%edge_between <-.
      cbn [whole origin how along_sketches lead] in *. unfold time in *. lia. }
    split.
    - intros e Hc. rewrite count_none; [easy |]. intros s Hs He%uses_iff. now apply (Hnever s e).
    - intros s e Hs He Hc.
      destruct (Hnever s e Hs); [rewrite whole_edges; auto with datatypes | easy].
  Qed.

  (** * The final paths *)

  Lemma above_last_tile t v :
    tile_of g v = next (last_vertex (sketch g t)) Forward -> row (origin t) + rise t < row v.
  Proof.
    rewrite (proj2 (sketch_spec g half_positive t)). intros Hv%in_tile_box; [| easy].
    pose proof (proj2 (in_tile_box g half_positive _ (last_vertex t)) eq_refl) as Hlast.
    destruct (end_from_spec (origin t) (word t)) as [Hrow _]. fold (last_vertex t) (rise t) in Hrow.
    revert Hv Hlast. generalize (tile_of g (last_vertex t)). clear - Hrow. unfold tile_box, square.
    intros. geometry.
  Qed.

  Lemma gets_there s : In s swept -> replaces (final_path rounded s) (plan rounded (fst s)).
  Proof.
    intros Hs. destruct (plan_spec _ (swept_packet _ _ _ _ Hs)) as [_ [= Hkey Horigin]].
    repeat split; try easy. apply cut_leads. split; [apply forwards_range |].
    destruct (tracked s _ Hs (last_in_vertices _) (fun c _ => all_routed c))
      as [Hactive%on_track_active%member_iff | Habove%above_last_tile].
    - apply not_false_iff_true in Hactive as []. apply (swept_end how _ _ _ Hs).
      intros u [_ Hle]%member_iff%vertex_between. cbn [how along_sketches fuel onward origin lead].
      pose proof (proj2 (in_tile_box g half_positive _ u) eq_refl) as Hu.
      revert Hle Hu. generalize (tile_of g u) (last_vertex (sketch g (plan rounded (fst s)))).
      assert (Hside : 0 < side g) by (unfold side; lia). clear - Hside. intros T T' [Hrow Hcolumn].
      apply (Z.mul_le_mono_pos_r _ _ _ Hside) in Hrow, Hcolumn. unfold tile_box, square. geometry.
    - rewrite <- whole_end in Habove. unfold last_vertex in Habove.
      rewrite (proj1 (end_from_spec _ _)), Horigin in Habove.
      cbn [whole origin word how along_sketches lead] in Habove. lia.
  Qed.

  Lemma keeps_to_its_sketch s :
    In s swept -> follows g (final_path rounded s) (plan rounded (fst s)).
  Proof.
    intros Hs e He Hcrossing. pose proof (swept_packet _ _ _ _ Hs) as Hx.
    destruct (gets_there s Hs) as (_ & Horigin & Hleads). rewrite <- Horigin in Hleads at 1.
    pose proof (leads_below _ _ _ _ Hleads He) as Hbelow. apply cut_edges in He.
    change (In e (edges (whole how s))) in He. rewrite whole_edges in He.
    pose proof (tile_step g half_positive e) as Htile. rewrite Hcrossing in Htile.
    assert (Hnew : tile_of g (finish e) <> tile_of g (start e)).
    { intros E. unfold crossing in Hcrossing. now rewrite E, same_refl in Hcrossing. }
    unfold tile_of in Hnew. destruct (cell_step g half_positive e) as [| Hcell]; [congruence |].
    apply in_app_or in He as [He | He].
    { destruct Hnew. rewrite Hcell, (lead_stays _ e Hx He). now apply step_from_SW, starts_in_SW. }
    assert (Hway : way e = wish_in (outline (fst s)) (cell g (start e))).
    { apply (all_routed (cell g (start e))); try easy. congruence. }
    destruct (tracked s _ Hs (start_in_vertices _ _ He) (fun c _ => all_routed c))
      as [[[HNE HT] | (a & Hgate & _)] | []%(not_yet_arrived s e Hs He)].
    - split; [easy |]. rewrite wish_at_NE in Hway by easy. unfold sketch_edge in *.
      destruct (turn_spec _ _ HT) as [| [Hlast Hnorth]]; [now rewrite Hway | exfalso].
      rewrite Hway, Hnorth in Htile. unfold tile_of at 2 in Htile. rewrite Hlast in Htile.
      apply above_last_tile in Htile. clear - Htile Hbelow. geometry.
    - destruct Hnew. rewrite Hcell, Hway, (wish_at_gate _ _ a Hgate). now apply step_from_gate.
  Qed.

  Lemma detailed_routing_succeeds :
    jammed g gamma X rounded = false /\
    map key (route_in_detail g gamma X rounded) = map key X /\
    (forall e, count (uses e) (route_in_detail g gamma X rounded) <= gamma) /\
    forall t, In t (route_in_detail g gamma X rounded) -> exists u, In u rounded /\ replaces t u /\
    follows g t u.
  Proof.
    unfold route_in_detail. fold how swept. repeat split.
    - apply not_true_is_false. intros (s & Hs & (e & He & E)%existsb_exists)%existsb_exists.
      destruct (same_spec (cell g (finish e)) (cell g (start e))) as [| Hleaving]; [easy |].
      rewrite (routed_sides _ (all_routed _) s e Hs He eq_refl Hleaving), same_refl in E. easy.
    - rewrite <- (sweep_packets how gamma X). now rewrite !map_map.
    - intros e. rewrite count_map, <- (routed_fits _ (all_routed _) e eq_refl).
      apply count_le. intros s _. rewrite !uses_iff. apply cut_edges.
    - intros t (s & <- & Hs)%in_map_iff. exists (plan rounded (fst s)).
      split; [| auto using gets_there, keeps_to_its_sketch].
      now destruct (plan_spec _ (swept_packet _ _ _ _ Hs)) as [[? _]%filter_In _].
  Qed.
End Routing.

Lemma repaired_routing_succeeds {tune : tuning} g gamma rounded X :
  0 < half g -> 0 < gamma -> NoDup (map key rounded) ->
  (forall t, In t rounded -> in_class g (origin t) = true) ->
  exits g gamma (filtered g gamma rounded) X ->
  let limited := limit_sides g (side_limit gamma (half g)) X in
  let final := route_in_detail g gamma limited rounded in
  jammed g gamma limited rounded = false /\ map key final = map key limited /\
  (forall e, count (uses e) final <= gamma) /\
  (forall t, In t final -> exists u, In u rounded /\ replaces t u /\ follows g t u).
Proof.
  intros Hhalf Hgamma Hkeys Hclass HX.
  destruct (limits_spec gamma (half g) Hgamma Hhalf) as (_ & Hlimits & _).
  unfold side_limit, tile_limit in *.
  apply (detailed_routing_succeeds g gamma (edge_limit gamma (half g))); try easy; try lia.
  - apply (exits_part _ _ _ X _ (firsts_part _ _ _) HX).
  - intros s. rewrite limit_sides_size; lia.
Qed.
