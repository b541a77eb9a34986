(** Lemma 1: holding every path to twice the longest distance costs a constant factor.

    Time is cut into slabs of d steps. A path is followed to the end of its first slab, and goes
    straight north from there. *)

From Pktref Require Export Paper.Section2.Flows Paper.Section2.Tiles.

Definition slab (d : Z) (v : vertex) : Z := time v / d.

Definition prefix (d : Z) (t : trip) : trip :=
  Trip (key t) (origin t) (firstn (Z.to_nat (d - time (origin t) mod d)) (word t)).

Definition straighten (d : Z) (t : trip) : trip :=
  Trip (key t) (origin t)
  (word (prefix d t) ++ repeat Forward (Z.to_nat (rise t - rise (prefix d t)))).

(** The boundary vertex from which the path goes straight, unless it is home by then. *)
Definition boundary (d : Z) (t : trip) : option vertex :=
  if rise (prefix d t) <? rise t then Some (last_vertex (prefix d t)) else None.

Definition shorten_flow (d B c : Z) (F : weighted trip) : weighted trip :=
  scaled (IZR c / (IZR B + 2 * IZR c)) (image (straighten d) F).

Definition heavier_parity (d : Z) (P : list trip) : list trip :=
  let with_parity b := filter (fun t => slab d (origin t) mod 2 =? b) P in
  if size (with_parity 0) <? size (with_parity 1) then with_parity 1 else with_parity 0.

(** Keep [c] paths at each boundary vertex, and all that do not pass one. *)
Definition thin (d c : Z) (P : list trip) : list trip :=
  firsts (boundary d) (fun at_vertex => if at_vertex then c else size P) P.

Definition shorten_packing (d c : Z) (P : list trip) : list trip :=
  map (straighten d) (thin d c (heavier_parity d P)).

Lemma straight_leads n v : leads v (v + Z.of_nat n) (repeat Forward n).
Proof.
  revert v. induction n as [| n IH]; intros v; [simpl; lia |]. split; [lia |].
  replace (v + _) with (v + 1 + Z.of_nat n) by lia. apply IH.
Qed.

Lemma leads_straightened v home w n :
  leads v home w ->
  leads v home (firstn n w ++ repeat Forward (Z.to_nat (forwards w - forwards (firstn n w)))).
Proof.
  revert v w. induction n as [| n IH]; intros v w Hw.
  - apply leads_forwards in Hw. pose proof (forwards_range w). cbn [firstn app].
    change (forwards []) with 0.
    replace home with (v + Z.of_nat (Z.to_nat (forwards w - 0))) by lia. apply straight_leads.
  - destruct w as [| a w]; [easy |]. cbn [firstn app]. rewrite !forwards_cons, Z.add_add_simpl_l_l.
    split; [| apply IH]; apply Hw.
Qed.

Lemma straighten_serves d rs t : serves rs t -> serves rs (straighten d t).
Proof. intros (r & ? & ? & ?). exists r. repeat split; try easy. now apply leads_straightened. Qed.

Section Slabs.
  Variable d : Z.
  Hypothesis d_positive : 0 < d.

  Lemma prefix_edges t : incl (edges (prefix d t)) (edges t).
  Proof.
    intros e He. unfold edges. erewrite <- (firstn_skipn _ (word t)), edges_from_app.
    apply in_or_app. left. exact He.
  Qed.

  Lemma prefix_time t :
    time (last_vertex (prefix d t)) <= slab d (origin t) * d + d /\
    (rise (prefix d t) < rise t -> time (last_vertex (prefix d t)) = slab d (origin t) * d + d).
  Proof.
    unfold last_vertex, rise, slab. rewrite (proj2 (end_from_spec _ _)). cbn [prefix origin word].
    pose proof (Z.div_mod (time (origin t)) d). pose proof (Z.mod_pos_bound (time (origin t)) d).
    set (n := Z.to_nat _). unfold size. rewrite firstn_length. split; [lia |].
    destruct (le_lt_dec (length (word t)) n); [rewrite firstn_all2 by easy |]; lia.
  Qed.

  Lemma straighten_length t : rise t <= d -> size (word (straighten d t)) <= 2 * d.
  Proof.
    pose proof (forwards_range (word (prefix d t))).
    pose proof (Z.mod_pos_bound (time (origin t)) d).
    unfold straighten, size, rise in *. cbn [word]. rewrite app_length, repeat_length.
    cbn [prefix word] in *. rewrite firstn_length. lia.
  Qed.

  (** The last boundary vertex at or below the start of an edge. *)
  Definition below (e : edge) : vertex :=
    Vertex (slab d (start e) * d - column (start e)) (column (start e)).

  (** An edge is an old one in the first slab, or a forward edge in the second. In that case the
      edge alone tells at which boundary vertex the path turned. *)
  Lemma straightened_edge t e :
    rise t <= d -> uses e (straighten d t) = true ->
    (uses e t = true /\ slab d (start e) = slab d (origin t)) \/
    (way e = Forward /\ boundary d t = Some (below e) /\ slab d (start e) = slab d (origin t) + 1).
  Proof.
    intros Hrise. rewrite !uses_iff. unfold edges at 1. cbn [straighten origin word].
    rewrite edges_from_app, in_app_iff. destruct (prefix_time t) as [Hbefore Hexact].
    pose proof (proj1 (quotient_iff (time (origin t)) d (slab d (origin t)) d_positive) eq_refl)
      as Hslab.
    change (end_from (origin t) _) with (last_vertex (prefix d t)).
    intros [He | (Hway & He)%straight_edge]; [left | right].
    - split; [now apply prefix_edges |]. apply quotient_iff; [easy |]. apply edge_between in He.
      change (end_from (origin t) _) with (last_vertex (prefix d t)) in He. geometry.
    - assert (0 <= rise (prefix d t)) by apply forwards_range.
      assert (Hlonger : rise (prefix d t) < rise t) by lia. specialize (Hexact Hlonger).
      assert (Hnext : slab d (start e) = slab d (origin t) + 1) by (apply quotient_iff; geometry).
      repeat split; try easy. unfold boundary, below. apply Z.ltb_lt in Hlonger as ->.
      rewrite Hnext. f_equal. geometry.
  Qed.

  (** Only two edges lead into a boundary vertex: so at most B + c paths turn there. *)
  Lemma boundary_entered t v :
    boundary d t = Some v -> uses (into v Store) t = true \/ uses (into v Forward) t = true.
  Proof.
    unfold boundary.
    destruct (Z.ltb_spec (rise (prefix d t)) (rise t)) as [Hlonger |]; intros [= <-].
    destruct (last_edge (origin t) (word (prefix d t))) as (e & He%prefix_edges & Hend & _).
    - intros E. apply prefix_time in Hlonger. unfold last_vertex in Hlonger. rewrite E in Hlonger.
      pose proof (proj1 (quotient_iff (time (origin t)) d (slab d (origin t)) d_positive) eq_refl).
      change (end_from _ []) with (origin t) in Hlonger. lia.
    - rewrite !uses_iff. change (end_from _ _) with (last_vertex (prefix d t)) in Hend.
      rewrite <- (into_finish e), Hend in He. destruct (way e); auto.
  Qed.

  Variables (rs : demand) (B c : Z).
  Hypothesis short_requests : every rs (fun r => distance r <= d).
  Hypothesis B_nonneg : 0 <= B.
  Hypothesis c_positive : 0 < c.

  Lemma short_rise t : serves rs t -> rise t <= d.
  Proof. now intros (r & ?%short_requests & _ & ->)%serves_spec. Qed.

  (** * The fractional case: a link gets c of prefixes, and the B + c of one boundary vertex *)

  Lemma straightened_flow F :
    flow rs (sizes (IZR B) (IZR c)) F ->
    flow rs (sizes (IZR B) (IZR B + 2 * IZR c)%R) (image (straighten d) F).
  Proof.
    intros HF. pose proof (flow_nonnegative _ _ _ HF) as Hn. pose proof HF as [_ Hserves _ Hfits].
    apply (flow_image _ _ _ _ _ _ HF); auto using straighten_serves. intros e.
    assert (Hcases := fun t Ht => straightened_edge t e (short_rise t (Hserves t Ht))).
    pose proof (Hfits e) as Hold. destruct (way e) eqn:Hway.
    - eapply Rle_trans; [| apply Hold]. apply chance_le; [easy |].
      now intros t Ht [|]%(Hcases t Ht).
    - eapply Rle_trans;
        [apply (chance_some _ _ uses [e; into (below e) Store; into (below e) Forward] Hn) |].
      + intros t Ht [[? _] | (_ & [|]%boundary_entered & _)]%(Hcases t Ht); eexists; split;
          try eassumption; simpl; auto.
      + pose proof (Hfits (into (below e) Store)). pose proof (Hfits (into (below e) Forward)).
        unfold flow_on in *. cbn [add_up into way sizes] in *. lra.
  Qed.

  Lemma shorten_flow_spec F :
    flow rs (sizes (IZR B) (IZR c)) F ->
    flow rs (sizes (IZR B) (IZR c)) (shorten_flow d B c F) /\
    within (2 * d) (outcomes (shorten_flow d B c F)) /\
    mass (shorten_flow d B c F) = (IZR c / (IZR B + 2 * IZR c) * mass F)%R.
  Proof.
    intros HF. unfold shorten_flow.
    rewrite mass_scaled, mass_image, outcomes_scaled, outcomes_image. split; [| split; [| easy]].
    - pose proof (IZR_le _ _ B_nonneg). pose proof (IZR_lt _ _ c_positive).
      set (share := (IZR c / _)%R).
      assert (share * (IZR B + 2 * IZR c) = IZR c)%R by (unfold share; field; lra).
      assert (0 < share <= 1)%R by nra.
      eapply flow_scaled; [easy | | now apply straightened_flow]. intros []; simpl; nra.
    - intros t (u & <- & ?)%in_map_iff. now apply straighten_length, short_rise, HF.
  Qed.

  (** * The integral case: prefixes and suffixes get alternate slabs *)

  Lemma heavier_parity_spec P :
    part (heavier_parity d P) P /\ size P <= 2 * size (heavier_parity d P) /\
    exists b, forall t, In t (heavier_parity d P) -> slab d (origin t) mod 2 = b.
  Proof.
    unfold heavier_parity. set (even := filter _ P). set (odd := filter _ P).
    assert (size P <= size even + size odd).
    { unfold even, odd. rewrite !size_filter, size_count. apply count_either. intros t _ _.
      pose proof (Z.mod_pos_bound (slab d (origin t)) 2). lia. }
    destruct (Z.ltb_spec (size even) (size odd)); (split; [apply part_filter | split; [lia |]]);
      [exists 1 | exists 0]; intros t ?%filter_In; lia.
  Qed.

  Lemma thin_share P : packing rs (sizes B c) P -> size P * c <= size (thin d c P) * (B + c).
  Proof.
    intros [_ _ Hfits]. apply (share_by_classes (boundary d)). intros k.
    assert (0 <= class_size (boundary d) k P <= size P).
    { rewrite size_count. split; [apply count_nonneg | now apply count_le]. }
    unfold thin. rewrite firsts_size by (destruct k; lia). destruct k as [v |]; [| nia].
    enough (class_size (boundary d) (Some v) P <= B + c) by nia.
    etransitivity;
      [| apply Z.add_le_mono; [apply (Hfits (into v Store)) | apply (Hfits (into v Forward))]].
    apply count_either. now intros t _ ?%same_iff%boundary_entered.
  Qed.

  Lemma shorten_packing_spec P :
    packing rs (sizes B c) P ->
    packing rs (sizes B c) (shorten_packing d c P) /\ within (2 * d) (shorten_packing d c P) /\
    c * size P <= 2 * (B + c) * size (shorten_packing d c P).
  Proof.
    intros HP. destruct (heavier_parity_spec P) as (Hpart & Hhalf & b & Hparity).
    apply (packing_part _ _ _ _ Hpart) in HP. pose proof (thin_share _ HP) as Hshare.
    unfold shorten_packing. rewrite size_map. set (kept := thin d c _) in *.
    assert (Hkept : part kept (heavier_parity d P)) by apply firsts_part.
    destruct (packing_part _ _ _ _ Hkept HP) as [Hkeys Hserves Hfits].
    split; [split | split; [| nia]].
    - now rewrite map_map.
    - intros t (u & <- & ?)%in_map_iff. auto using straighten_serves.
    - intros e. rewrite count_map.
      assert (Hcases := fun t Ht => straightened_edge t e (short_rise t (Hserves t Ht))).
      assert (Hsame :
        forall t u, In t kept -> In u kept -> slab d (origin t) <> slab d (origin u) + 1).
      { intros t u ?%(part_incl _ _ Hkept)%Hparity ?%(part_incl _ _ Hkept)%Hparity.
        Z.div_mod_to_equations. lia. }
      apply count_bounded; [destruct (way e); simpl; lia |].
      intros t Ht [[_ Hslab] | (-> & _ & Hslab)]%(Hcases t Ht).
      + rewrite <- Hfits. apply count_le. intros u Hu [| (_ & _ & ?)]%(Hcases u Hu); [easy |].
        destruct (Hsame t u Ht Hu). lia.
      + transitivity (class_size (boundary d) (Some (below e)) kept);
          [| unfold kept, thin; rewrite firsts_size; simpl; lia].
        apply count_le. intros u Hu [[_ ?] |]%(Hcases u Hu); [| now apply same_iff].
        destruct (Hsame u t Hu Ht). lia.
    - intros t (u & <- & ?)%in_map_iff. auto using straighten_length, short_rise.
  Qed.
End Slabs.
