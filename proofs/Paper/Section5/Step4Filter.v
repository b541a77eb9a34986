(** Step 4: drop the rounded paths that meet too many others (Section 5.2, Lemma 3, Claim 1). *)

From Pktref Require Export Paper.Section2.Tiles Paper.Section5.Parameters.
From Pktref Require Export Paper.Section5.Tail Paper.Section5.Step3Rounding.

Section Tuned.
Context {tune : tuning}.

Definition crosses (g : tiling) (s : edge) (t : trip) : bool := uses s (sketch g t).
Definition touches (g : tiling) (T : vertex) (t : trip) : bool := member T (vertices (sketch g t)).

(** The second test is the repair: few paths may touch the tile in which this one ends. *)
Definition survives (g : tiling) (on_edge in_tile : Z) (t : trip) (P : list trip) : bool :=
  forallb (fun s => count (crosses g s) P <=? on_edge) (edges (sketch g t)) &&
  (count (touches g (last_vertex (sketch g t))) P <=? in_tile).

Definition filter_paths (g : tiling) (on_edge in_tile : Z) (P : list trip) : list trip :=
  filter (fun t => survives g on_edge in_tile t P) P.

Definition filtered (g : tiling) (gamma : Z) : list trip -> list trip :=
  filter_paths g (edge_limit gamma (half g)) (tile_limit gamma (half g)).

Definition most_sketch_edges (h L : Z) : Z := (L + 2 * h - 1) / (2 * h) + 1.

Local Open Scope R_scope.

Definition filter_loss (gamma h L : Z) : R :=
  IZR (most_sketch_edges h L) * tail_bound (edge_mean gamma h) (edge_limit gamma h) +
  tail_bound (3 * edge_mean gamma h) (tile_limit gamma h).

Definition filter_survival (gamma h L : Z) : R := Rmax 0 (1 - filter_loss gamma h L).

(** What steps 1 and 2 hand on: the flow of one class, whose requests all leave their quadrants. *)
Record class_input (rs : demand) (g : tiling) (gamma L : Z) (F : weighted trip) : Prop := {
  input_half : (0 < half g)%Z;
  input_gamma : (0 < gamma)%Z;
  input_flow : flow rs (fun _ => flow_capacity gamma) F;
  input_within : within L (outcomes F);
  input_class : forall t, In t (outcomes F) -> in_class g (origin t) = true;
  input_far : every rs (fun r => (half g <= distance r)%Z);
}.

(** All that the analysis uses of the dice. It stays true when one of them is taken away. *)
Record fair (g : tiling) (gamma L : Z) (ds : list (weighted trip)) : Prop := {
  fair_half : (0 < half g)%Z;
  fair_gamma : (0 < gamma)%Z;
  fair_dice : Forall die ds;
  fair_origins : forall d t u, In d ds -> In t (outcomes d) -> In u (outcomes d) ->
    origin t = origin u;
  fair_paths : forall t, In t (outcomes (concat ds)) ->
    in_class g (origin t) = true /\ (half g <= rise t)%Z /\ (size (word t) <= L)%Z;
  fair_load : forall e, flow_on (concat ds) e <= flow_capacity gamma;
}.

Lemma dice_fair rs g gamma L F : class_input rs g gamma L F -> fair g gamma L (dice F).
Proof.
  intros [Hhalf Hgamma HF Hwithin Hclass Hfar].
  split; [easy | easy | eapply dice_are_dice, HF | | |].
  - intros d t u (j & <- & _)%in_map_iff Ht Hu.
    destruct (die_shows _ _ _ HF j t Ht) as (? & t' & ?%(flow_serves _ _ _ HF) & ? & _).
    destruct (die_shows _ _ _ HF j u Hu) as (? & u' & ?%(flow_serves _ _ _ HF) & ? & _).
    destruct (replaces_serves rs t' t) as (? & ? & ? & _); [easy .. |].
    destruct (replaces_serves rs u' u) as (? & ? & ? & _); [easy .. | congruence].
  - intros t (u & Hu & Hreplaces & ->)%(dice_show _ _ _ HF).
    destruct (serves_spec rs t) as (r & ?%Hfar & _ & ->); [eapply replaces_serves, HF; eauto |].
    destruct Hreplaces as (_ & -> & _). auto.
  - intros e. rewrite (dice_flow_on _ _ _ HF). apply HF.
Qed.

Lemma fair_without g gamma L before d behind :
  fair g gamma L (before ++ d :: behind) -> fair g gamma L (before ++ behind).
Proof.
  intros [Hhalf Hgamma Hdice Horigins Hpaths Hload].
  assert (Hincl : incl (before ++ behind) (before ++ d :: behind)) by auto with datatypes.
  split; [easy | easy | now apply (incl_Forall Hincl) | eauto | |].
  - intros t (d' & ? & ?)%outcomes_concat. apply Hpaths, outcomes_concat. eauto.
  - intros e. specialize (Hload e). apply Forall_elt in Hdice as [Hd%(chance_nonneg d (uses e)) _].
    unfold flow_on, chance in *. rewrite expect_concat, add_up_app in *. cbn [add_up] in Hload. lra.
Qed.

Lemma survives_easier g on_edge in_tile t : easier_with_fewer (survives g on_edge in_tile t).
Proof.
  intros P P' Hpart. unfold survives. rewrite !andb_true_iff, !forallb_forall.
  intros [Hedges Htile]. split.
  - intros s ?%Hedges. specialize (Hpart (crosses g s)). lia.
  - specialize (Hpart (touches g (last_vertex (sketch g t)))). lia.
Qed.

Lemma forallb_false {A} (p : A -> bool) l : forallb p l = false -> exists x, In x l /\ p x = false.
Proof. induction l; [easy |]. intros [| (x & ? & ?)%IHl]%andb_false_elim; simpl; eauto. Qed.

Section Means.
  Variables (g : tiling) (gamma L : Z) (ds : list (weighted trip)).
  Hypothesis Hfair : fair g gamma L ds.
  Let Hhalf := fair_half _ _ _ _ Hfair.
  Let Hdice := fair_dice _ _ _ _ Hfair.

  (** A sketch edge stands for k grid edges. *)
  Lemma mean_crossing s : chance (concat ds) (crosses g s) <= edge_mean gamma (half g).
  Proof.
    unfold edge_mean. replace (2 * half g)%Z with (size (border (tile_box g (start s)) (way s))).
    - apply flow_through; [now apply nonnegative_dice | apply Hfair |]. intros t _.
      now apply sketch_edge_on_border.
    - rewrite size_border; destruct (way s); cbn [breadth sizes tile_box square rows columns];
        unfold side; lia.
  Qed.

  (** A path that starts in a rectangle no higher than a quadrant has to leave it. *)
  Lemma mean_starting box :
    (0 <= rows box <= half g)%Z -> (0 <= columns box)%Z ->
    chance (concat ds) (fun t => inside box (origin t))
    <= IZR (rows box + columns box) * flow_capacity gamma.
  Proof.
    intros Hrows Hcolumns. rewrite <- size_borders by easy.
    apply flow_through; [now apply nonnegative_dice | apply Hfair |].
    intros t (_ & Hrise & _)%(fair_paths _ _ _ _ Hfair) Hin. apply exits_by_border; [easy |].
    pose proof (end_from_spec (origin t) (word t)). unfold last_vertex, rise in *. geometry.
  Qed.

  (** A path comes into a tile from the west, from the south, or out of its south-west quadrant. *)
  Lemma mean_touching T : chance (concat ds) (touches g T) <= 3 * edge_mean gamma (half g).
  Proof.
    set (box := Rectangle (corner (tile_box g T)) (half g) (half g)).
    eapply Rle_trans; [apply (chance_some _ _ (fun test => test)
      [fun t => inside box (origin t); crosses g (into T Store); crosses g (into T Forward)]) |].
    - now apply nonnegative_dice.
    - intros t (Hclass & _)%(fair_paths _ _ _ _ Hfair) [E | (s & E & Hs)%in_map_iff]%member_iff.
      + eexists. split; [now left |]. unfold box. rewrite <- E. now apply in_class_iff.
      + exists (crosses g s). split; [| now apply uses_iff]. rewrite <- (into_finish s), E.
        destruct (way s); simpl; auto.
    - pose proof (mean_crossing (into T Store)). pose proof (mean_crossing (into T Forward)).
      pose proof (mean_starting box) as Hstarting. cbn [box rows columns add_up] in *.
      rewrite Z.add_diag in Hstarting. specialize (Hstarting ltac:(lia) ltac:(lia)).
      unfold edge_mean in *. lra.
  Qed.

  (** Lemma 3. *)
  Lemma sketch_edge_overload s :
    chance (draw ds) (fun P => at_most (4 * edge_mean gamma (half g)) (IZR (count (crosses g s) P)))
    <= exp (- IZR (side g) / 6).
  Proof.
    eapply Rle_trans; [apply draw_chernoff; [easy | apply mean_crossing | lra] |].
    apply exp_le. replace (4 - 1) with 3 by lra. unfold edge_mean, flow_capacity. fold (side g).
    assert (1 <= IZR gamma) by (apply IZR_le; destruct Hfair; lia).
    assert (0 <= IZR (side g)) by (apply IZR_le; unfold side; lia).
    replace (- beta 3 * _) with (- (lambda * beta 3) * (IZR (side g) * IZR gamma)) by lra.
    destruct lambda_range as [Hlow _]. assert (IZR (side g) <= IZR (side g) * IZR gamma); nra.
  Qed.

  (** Claim 1 for one path, which takes one unit of each limit: the others need only reach it. *)
  Lemma one_path_survives t :
    (size (word t) <= L)%Z ->
    filter_survival gamma (half g) L <=
    chance (draw ds) (fun P =>
      survives g (edge_limit gamma (half g)) (tile_limit gamma (half g)) t (t :: P)).
  Proof.
    intros Hlength. pose proof (distribution_draw ds Hdice) as Hdraw.
    destruct (limits_spec gamma (half g)) as (Hmean & Hlimits & _); try apply Hfair.
    apply Rmax_lub; [apply chance_nonneg, Hdraw |]. set (passes := fun P => survives _ _ _ _ _).
    enough (E : chance (draw ds) (fun P => negb (passes P)) <= filter_loss gamma (half g) L)
      by (rewrite chance_not in E by easy; lra).
    set (full := fun s P => (edge_limit gamma (half g) <=? count (crosses g s) P)%Z).
    eapply Rle_trans;
      [apply (chance_either _ _ (fun P => existsb (fun s => full s P) (edges (sketch g t)))
      (fun P => (tile_limit gamma (half g) <=? count (touches g (last_vertex (sketch g t))) P)%Z));
      [apply Hdraw |] |].
    - intros P _ [(s & Hs & E)%forallb_false | E]%negb_true_iff%andb_false_elim;
        rewrite count_cons in E; [left | right; lia].
      apply existsb_exists. exists s. split; [easy | unfold full; lia].
    - apply Rplus_le_compat; [| apply tail_bound_holds; [easy | apply mean_touching | lia]].
      eapply Rle_trans; [apply (chance_some _ _ full (edges (sketch g t)));
        [apply Hdraw | now intros P _ ?%existsb_exists] |].
      eapply Rle_trans;
        [apply add_up_le; intros s _; apply tail_bound_holds; [easy | apply mean_crossing | lia] |].
      rewrite add_up_const.
      apply Rmult_le_compat_r; [now apply tail_bound_nonneg | now apply IZR_le, sketch_length].
  Qed.
End Means.

Lemma each_path_survives g gamma L ds :
  fair g gamma L ds ->
  forall before d behind t, ds = before ++ d :: behind -> In t (outcomes d) ->
    filter_survival gamma (half g) L <=
    chance (draw (before ++ behind)) (fun others => member t (filtered g gamma (t :: others))).
Proof.
  intros Hfair before d behind t -> Ht. pose proof (fair_without _ _ _ _ _ _ Hfair) as Hothers.
  eapply Rle_trans;
    [apply (one_path_survives _ _ _ _ Hothers t), Hfair, outcomes_concat; eauto using in_elt |].
  apply chance_le; [apply distribution_draw, Hothers |]. intros P _ HP. apply member_iff, filter_In.
  simpl In. auto.
Qed.

(** Claim 1. *)
Lemma filter_keeps g gamma L ds :
  fair g gamma L ds ->
  filter_survival gamma (half g) L * mean_size (draw ds)
  <= mean_size (image (filtered g gamma) (draw ds)).
Proof.
  intros Hfair. unfold mean_size, filtered, filter_paths. rewrite expect_image.
  erewrite expect_ext by (intros; now rewrite size_count).
  erewrite (expect_ext _ (fun P => IZR (size _))) by (intros; now rewrite size_filter).
  apply (share_of_drawn ds (fun _ _ => true)); [apply Hfair | easy | apply survives_easier |].
  intros before d behind t -> Ht. pose proof (fair_without _ _ _ _ _ _ Hfair) as Hothers.
  change (chance ?d (fun _ => true)) with (mass d).
  rewrite (proj2 (distribution_draw _ (fair_dice _ _ _ _ Hothers))), Rmult_1_r.
  apply (one_path_survives _ _ _ _ Hothers), Hfair, outcomes_concat. eauto using in_elt.
Qed.
End Tuned.
