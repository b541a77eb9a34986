(** Theorem 3: in expectation, 0.93 of the filtered requests leave their quadrants.

    A request is clear if it lies in no overloaded rectangle of rounded requests. The clear ones can
    all leave. Most are clear, and by Harris's inequality passing the filter only helps. *)

From Pktref Require Export Paper.Section5.Step4Filter Paper.Section5.Step5Rectangles.

Section Tuned.
Context {tune : tuning}.

(** [evict] answers each input that it can meet with a maximum flow. *)
Definition evicts (evict : list trip -> list trip) g gamma (F : weighted trip) : Prop :=
  forall P, In P (outcomes (round_flow F)) ->
    most_exits g gamma (filtered g gamma P) (evict (filtered g gamma P)).

(** Each length up to [h], with each place in it. *)
Definition spans (h : Z) : list (Z * Z) := flat_map (fun x => map (pair x) (range 0 x)) (range 1 h).

Definition boxes_around (h : Z) (v : vertex) : list rectangle :=
  flat_map (fun p =>
    map (fun q => Rectangle (Vertex (row v - snd p) (column v - snd q)) (fst p) (fst q))
                         (spans h)) (spans h).

Definition is_clear (gamma h : Z) (t : trip) (P : list trip) : bool :=
  forallb (fun box => negb (overloaded gamma P box)) (boxes_around h (origin t)).

Lemma in_spans h x i : In (x, i) (spans h) <-> 0 <= i < x /\ x <= h.
Proof.
  unfold spans. rewrite in_flat_map. split.
  - intros (? & ?%in_range & (? & [= -> ->] & ?%in_range)%in_map_iff). lia.
  - exists x. split; [| apply in_map]; apply in_range; lia.
Qed.

Lemma in_boxes_around g box v :
  0 < half g -> in_a_quadrant g box -> inside box v = true -> In box (boxes_around (half g) v).
Proof.
  intros Hhalf (? & ? & Hcell) Hv. destruct box as [[x y] m n].
  assert (Hsides : m <= half g /\ n <= half g).
  { pose proof (proj2 (in_cell_box g Hhalf _ (Vertex x y)) eq_refl) as Hnear.
    lapply (Hcell (Vertex (x + m - 1) (y + n - 1))); [intros Hfar%in_cell_box; [| easy] |];
      clear Hcell; unfold cell_box, square in *; geometry. }
  clear Hcell. apply in_flat_map. exists (m, row v - x). rewrite in_spans, in_map_iff.
  split; [geometry |].
  exists (n, column v - y). rewrite in_spans. cbn [fst snd]. split; [do 2 f_equal; lia | geometry].
Qed.

Lemma clear_easier gamma h t : easier_with_fewer (is_clear gamma h t).
Proof.
  intros P P' Hpart. unfold is_clear, overloaded. rewrite !forallb_forall.
  intros Hclear box ?%Hclear. specialize (Hpart (fun t => inside box (origin t))). lia.
Qed.

Lemma clear_ones_leave g gamma (kept : trip -> bool) P X :
  0 < half g -> 0 <= gamma -> NoDup (map key P) ->
  (forall t, In t P -> in_class g (origin t) = true) ->
  most_exits g gamma (filter kept P) X ->
  count (fun t => kept t && is_clear gamma (half g) t P) P <= size X.
Proof.
  intros Hhalf Hgamma Hkeys Hclass [_ Hmost]. rewrite <- size_filter. set (Q := filter _ P).
  assert (Hpart : part Q P) by apply part_filter.
  destruct (all_can_leave g gamma Hhalf Hgamma Q) as (Y & [? Hfrom ? ?] & Hseats).
  - now apply (part_NoDup key _ P).
  - intros t [? _]%filter_In. auto.
  - intros box Hbox. apply Z.ltb_ge, count_bounded; [destruct Hbox; nia |].
    intros t [_ [_ Hclear]%andb_prop]%filter_In Hin. rewrite (Hpart _).
    apply forallb_forall with (x := box) in Hclear; [unfold overloaded in Hclear; lia |].
    now apply in_boxes_around.
  - rewrite <- (size_map seat), <- Hseats, size_map. apply Hmost. split; try easy.
    apply (incl_tran Hfrom), incl_map. intros t. unfold Q. rewrite !filter_In. intuition lia.
Qed.

Local Open Scope R_scope.

(** * The union bound over all rectangles *)

Definition rectangle_ratio : R := lambda * exp 1.
Definition quadrant_survival : R := 1 - (rectangle_ratio / (1 - rectangle_ratio) ^ 2) ^ 2.

Lemma rectangle_ratio_digits : 0.17799 <= rectangle_ratio <= 0.17801.
Proof. unfold rectangle_ratio. pose proof lambda_digits. pose proof e_digits. nra. Qed.

Lemma quadrant_survival_digits : 0.9305 <= quadrant_survival <= 0.9307.
Proof.
  unfold quadrant_survival. pose proof rectangle_ratio_digits.
  assert (0.2633 <= rectangle_ratio / (1 - rectangle_ratio) ^ 2 <= 0.2635); [| nra].
  split; [apply le_div | apply div_le]; nra.
Qed.

Lemma sum_over_spans q h :
  0 < q < 1 -> (0 <= h)%Z ->
  0 <= add_up (fun p => q ^ Z.to_nat (fst p)) (spans h) <= q / (1 - q) ^ 2.
Proof.
  intros Hq [n ->]%Z_of_nat_complete. split; [apply add_up_nonneg; intros; apply pow_le; lra |].
  apply le_div; [nra |]. set (partial := add_up _ _).
  enough (E : partial * (1 - q) ^ 2 = q - q ^ S n * (1 + INR n * (1 - q))).
  { pose proof (pow_le q (S n)). pose proof (pos_INR n). assert (0 <= INR n * (1 - q)); nra. }
  unfold partial, spans. clear partial. unfold range at 2.
  rewrite Nat2Z.id, add_up_flat_map, add_up_map.
  induction n as [| n IH]; [simpl; lra |]. rewrite seq_S, add_up_app, Rmult_plus_distr_r, IH.
  cbn [add_up Nat.add]. rewrite add_up_map. cbn [fst]. rewrite add_up_const, size_range by lia.
  replace (1 + Z.of_nat n)%Z with (Z.of_nat (S n)) by lia. rewrite Nat2Z.id, <- INR_IZR_INZ, S_INR.
  simpl. lra.
Qed.

Section OneRequest.
  Variables (g : tiling) (gamma L : Z) (ds : list (weighted trip)).
  Hypothesis Hfair : fair g gamma L ds.

  (** The others must reach the border's capacity, which is 1 / lambda times their mean. *)
  Lemma overload_is_rare t box :
    (0 <= rows box <= half g)%Z -> (0 <= columns box)%Z ->
    chance (draw ds) (fun P => overloaded gamma (t :: P) box)
    <= rectangle_ratio ^ Z.to_nat (rows box) * rectangle_ratio ^ Z.to_nat (columns box).
  Proof.
    intros Hrows Hcolumns. pose proof lambda_digits. pose proof rectangle_ratio_digits.
    pose proof (mean_starting _ _ _ _ Hfair box Hrows Hcolumns) as Hmean.
    assert (Hgamma : 1 <= IZR gamma) by (apply IZR_le; destruct Hfair; lia).
    apply (draw_chernoff _ _ _ (/ lambda)) in Hmean;
      [| apply Hfair | rewrite <- Rinv_1; apply Rinv_lt_contravar; lra].
    eapply Rle_trans; [| eapply Rle_trans; [apply Hmean |]]; unfold flow_capacity.
    - apply chance_le; [apply distribution_draw, Hfair |]. intros P _ Hover. apply at_most_iff.
      replace (/ lambda * _) with (IZR gamma * IZR (rows box + columns box)) by (field; lra).
      rewrite <- mult_IZR. apply IZR_le. unfold overloaded in Hover. rewrite count_cons in Hover.
      lia.
    - rewrite <- pow_add, <- (exp_ln rectangle_ratio), exp_pow, INR_IZR_INZ by lra. apply exp_le.
      replace (Z.of_nat _) with (rows box + columns box)%Z by lia.
      assert (0 <= IZR (rows box + columns box)) by (apply IZR_le; lia).
      assert (Hlog : ln rectangle_ratio <= 0) by (pose proof (ln_tangent rectangle_ratio); lra).
      assert (E : - beta (/ lambda - 1) * lambda = ln rectangle_ratio - lambda).
      { unfold beta, rectangle_ratio.
        rewrite Rplus_minus, ln_Rinv, ln_mult, ln_exp by (apply exp_pos || lra).
        field. lra. }
      assert (- beta (/ lambda - 1) * lambda * IZR gamma <= ln rectangle_ratio) by (rewrite E; nra).
      nra.
  Qed.

  Lemma mostly_clear t :
    quadrant_survival <= chance (draw ds) (fun P => is_clear gamma (half g) t (t :: P)).
  Proof.
    pose proof (distribution_draw ds (fair_dice _ _ _ _ Hfair)) as Hdraw.
    pose proof rectangle_ratio_digits.
    pose proof (sum_over_spans rectangle_ratio (half g) ltac:(lra) ltac:(destruct Hfair; lia))
      as Hseries.
    set (series := add_up _ _) in Hseries. set (event := fun P => is_clear _ _ _ _).
    enough (E : chance (draw ds) (fun P => negb (event P)) <= series * series).
    { rewrite chance_not in E by easy. unfold quadrant_survival. nra. }
    eapply Rle_trans; [apply (chance_some _ _ (fun box P => overloaded gamma (t :: P) box)
                                          (boxes_around (half g) (origin t))); [apply Hdraw |] |].
    - intros P _ (box & ? & ?%negb_false_iff)%negb_true_iff%forallb_false. eauto.
    - unfold boxes_around, series at 2. rewrite add_up_flat_map, <- add_up_scale.
      apply add_up_le. intros [x i] ?%in_spans. unfold series.
      rewrite add_up_map, Rmult_comm, <- add_up_scale. apply add_up_le. intros [y j] ?%in_spans.
      apply (overload_is_rare t (Rectangle _ x y)); simpl; lia.
  Qed.

  Lemma clear_sees_only_coins t : sees_only_coins ds (fun P => is_clear gamma (half g) t (t :: P)).
  Proof.
    intros d x y a b Hd Hx Hy. apply eq_true_iff_eq. unfold is_clear, overloaded.
    rewrite !forallb_forall.
    split; intros Hclear box E%Hclear; rewrite !count_cons, count_app, count_cons in *;
      now rewrite (fair_origins _ _ _ _ Hfair d x y) in *.
  Qed.
End OneRequest.

(** * The theorem *)

Lemma rounded_paths rs g gamma L F P t :
  class_input rs g gamma L F -> In P (outcomes (round_flow F)) -> In t P ->
  serves rs t /\ in_class g (origin t) = true.
Proof.
  intros [_ _ HF _ Hclass _] HP Ht.
  destruct (dice_show _ _ _ HF t (drawn_from _ _ HP _ Ht)) as (u & Hu & Hreplaces & _).
  split; [eapply replaces_serves, HF; eauto |]. destruct Hreplaces as (_ & -> & _). auto.
Qed.

Lemma quadrants_keep rs g gamma L F evict :
  class_input rs g gamma L F -> evicts evict g gamma F ->
  quadrant_survival * mean_size (image (filtered g gamma) (round_flow F))
  <= mean_size (image (fun P => evict (filtered g gamma P)) (round_flow F)).
Proof.
  intros Hinput Hevict. pose proof (dice_fair _ _ _ _ _ Hinput) as Hfair.
  set (passes := survives g (edge_limit gamma (half g)) (tile_limit gamma (half g))).
  unfold mean_size. rewrite !expect_image.
  rewrite (expect_ext _ _ (fun P => IZR (count (fun t => passes t P) P)))
    by (intros; f_equal; apply size_filter).
  eapply Rle_trans;
    [apply (share_of_drawn _ passes (fun t P => passes t P && is_clear gamma (half g) t P)) |].
  - apply Hfair.
  - apply survives_easier.
  - intros t P P' Hpart [?%(survives_easier _ _ _ _ P) ?%(clear_easier _ _ _ P)]%andb_prop;
      try easy.
    now apply andb_true_intro.
  - intros before d behind t E _. rewrite E in Hfair. apply fair_without in Hfair.
    eapply Rle_trans; [| apply harris].
    + rewrite Rmult_comm.
      apply Rmult_le_compat_l; [apply chance_nonneg, distribution_draw, Hfair |].
      eapply mostly_clear, Hfair.
    + apply Hfair.
    + apply (easier_beside (passes t)), survives_easier.
    + apply (easier_beside (is_clear gamma (half g) t)), clear_easier.
    + eapply clear_sees_only_coins, Hfair.
  - apply expect_le; [apply distribution_draw, Hfair |]. intros P HP.
    apply IZR_le, (clear_ones_leave g gamma (fun t => passes t P));
      [apply Hfair | destruct Hfair; lia | | | now apply Hevict].
    + eapply rounded_keys; [apply Hinput | easy].
    + intros t Ht. now apply (rounded_paths _ _ _ _ _ _ _ Hinput HP).
Qed.
End Tuned.
