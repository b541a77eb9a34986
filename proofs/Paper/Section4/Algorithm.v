(** The algorithm for very short requests (Section 4.2): each class is solved tile by tile. *)

From Pktref Require Export Paper.Section4.Lemma1 Paper.Section4.Lemma2.

Definition in_tile (g : tiling) (T : vertex) (r : request) : bool :=
  in_class g (origin_of r) && same (tile_of g (origin_of r)) T.

Definition tiles_of (g : tiling) (all : list request) : list vertex :=
  distinct (map (fun r => tile_of g (origin_of r)) all).

(** A solver is given its requests as a list, each with its index. *)
Definition lists (ws : list (nat * request)) (rs : demand) : Prop :=
  NoDup (map fst ws) /\ forall j r, In (j, r) ws <-> rs j = Some r.

(** What is asked of the solver of a tile. The factor is 1 for an exact one, and 2 in Lemma 2. *)
Record good_packing (factor : Z) (rs : demand) (room : action -> Z) (L : Z) (P : list trip) := {
  good_valid : packing rs room P;
  good_within : within L P;
  good_size : forall P', packing rs room P' -> within L P' -> size P' <= factor * size P;
}.

Definition solves_tiles factor (solve : tiling -> vertex -> list trip) all rs room d : Prop :=
  forall g T, In g (tilings (2 * d)) -> In T (tiles_of g all) ->
    good_packing factor (only (in_tile g T) rs) room (2 * d) (solve g T).

(** The first, on a tie. *)
Definition largest (Ps : list (list trip)) : list trip :=
  fold_left (fun best P => if size P <=? size best then best else P) Ps [].

Definition route_very_short (solve : tiling -> vertex -> list trip) (all : list request) (d : Z) :
  list trip :=
  largest (map (fun g => flat_map (solve g) (tiles_of g all)) (tilings (2 * d))).

Lemma largest_spec Ps :
  In (largest Ps) ([] :: Ps) /\ forall P, In P Ps -> size P <= size (largest Ps).
Proof.
  induction Ps as [| Q Ps [Hin Hmost]] using rev_ind; [now split; [left |] |].
  unfold largest. rewrite fold_left_app. fold (largest Ps). cbn [fold_left]. split.
  - rewrite app_comm_cons, in_app_iff. destruct (_ <=? _); auto with datatypes.
  - intros P [?%Hmost | [<- | []]]%in_app_iff; destruct (_ <=? _) eqn:?; lia.
Qed.

Lemma largest_size Ps P : In P Ps -> size P <= size (largest Ps).
Proof. apply largest_spec. Qed.

Lemma packing_nil rs room : (forall a, 0 <= room a) -> packing rs room [].
Proof. intros Hroom. split; [constructor | easy | intros; apply Hroom]. Qed.

Lemma largest_packing rs room Ps :
  (forall a, 0 <= room a) -> (forall P, In P Ps -> packing rs room P) ->
  packing rs room (largest Ps).
Proof.
  intros Hroom HPs. destruct (largest_spec Ps) as [[<- |] _]; auto using packing_nil.
Qed.

(** A count to which one tile alone contributes is that tile's. *)
Lemma count_in_one_tile (piece : vertex -> list trip) tiles home p M :
  NoDup tiles -> 0 <= M -> (forall T, In T tiles -> count p (piece T) <= M) ->
  (forall T t, In T tiles -> In t (piece T) -> p t = true -> T = home) ->
  count p (flat_map piece tiles) <= M.
Proof.
  intros Htiles HM Hbound Hhome. rewrite count_flat_map.
  transitivity (count (same home) tiles * M).
  - unfold count at 2. rewrite sum_scale. apply sum_le. intros T HT. destruct (same_spec home T).
    + specialize (Hbound T HT). lia.
    + rewrite count_none; [lia |]. intros t Ht Hp. specialize (Hhome T t HT Ht Hp). congruence.
  - enough (count (same home) tiles <= 1) by nia. apply count_unique; [easy |].
    now intros T T' _ _ <-%same_iff <-%same_iff.
Qed.

Section VeryShort.
  Variables (solve : tiling -> vertex -> list trip) (all : list request) (rs : demand).
  Variables d B c factor : Z.
  Hypothesis factor_positive : 0 < factor.
  Hypothesis d_positive : 0 < d.
  Hypothesis B_nonneg : 0 <= B.
  Hypothesis c_positive : 0 < c.
  Hypothesis listed : every rs (fun r => In r all).
  Hypothesis short_requests : every rs (fun r => distance r <= d).
  Hypothesis solved : solves_tiles factor solve all rs (sizes B c) d.

  Lemma room_nonneg a : 0 <= sizes B c a.
  Proof. destruct a; simpl; lia. Qed.

  (** Tiles share no request, and no edge since their paths are confined. *)
  Lemma class_packing g :
    In g (tilings (2 * d)) -> packing rs (sizes B c) (flat_map (solve g) (tiles_of g all)).
  Proof.
    intros Hg. pose proof (tilings_half _ _ Hg) as Hhalf.
    pose proof (fun T => solved g T Hg) as Hsolved.
    assert (Hown : forall T t, In T (tiles_of g all) -> In t (solve g T) ->
      exists r, rs (key t) = Some r /\ origin t = origin_of r /\ in_class g (origin t) = true /\
      tile_of g (origin t) = T).
    { intros T t [[_ Hserves _] _ _]%Hsolved (r & [? [? ?%same_iff]%andb_prop]%only_iff & ->
        & _)%Hserves. eauto. }
    split.
    - apply (NoDup_classes key). intros j.
      apply (count_in_one_tile _ _ (match rs j with Some r => tile_of g (origin_of r)
        | None => Vertex 0 0 end));
        [apply distinct_NoDup | lia | |].
      + intros T HT. now apply (NoDup_classes key), Hsolved.
      + intros T t HT Ht <-%same_iff. now destruct (Hown T t HT Ht) as (r & -> & <- & _ & ->).
    - intros t (T & [[_ Hserves _] _ _]%Hsolved & Ht)%in_flat_map.
      now apply Hserves, serves_only in Ht.
    - intros e.
      apply (count_in_one_tile _ _ (tile_of g (start e)));
        [apply distinct_NoDup | apply room_nonneg | |].
      + intros T HT. now apply Hsolved.
      + intros T t HT Ht He%uses_iff. destruct (Hown T t HT Ht) as (_ & _ & _ & Hclass & <-).
        symmetry.
        apply confined; auto using start_in_vertices; [lia |]. rewrite Hhalf.
        now apply (Hsolved _ HT).
  Qed.

  Lemma very_short_packing : packing rs (sizes B c) (route_very_short solve all d).
  Proof.
    apply largest_packing; [apply room_nonneg |]. intros P (g & <- & ?)%in_map_iff.
    now apply class_packing.
  Qed.

  (** But for the factor, each tile does as well as any packing of short paths does there. *)
  Lemma class_size_bound g P :
    In g (tilings (2 * d)) -> packing rs (sizes B c) P -> within (2 * d) P ->
    count (fun t => in_class g (origin t)) P
    <= factor * size (flat_map (solve g) (tiles_of g all)).
  Proof.
    intros Hg HP Hlength.
    rewrite (count_some _ (fun T => asks rs (in_tile g T)) P (tiles_of g all)).
    - rewrite size_count, count_flat_map, Z.mul_comm, sum_scale. apply sum_le. intros T HT.
      rewrite <- size_filter, <- size_count, Z.mul_comm.
      apply (solved g T Hg HT); [now apply packing_only | now intros t [?%Hlength _]%filter_In].
    - intros t (r & Hr & -> & _)%(packing_serves _ _ _ HP) Hclass. exists (tile_of g (origin_of r)).
      unfold asks, in_tile. rewrite Hr, Hclass, same_refl. split; [| easy].
      apply in_distinct, (in_map (fun r => tile_of g (origin_of r))), (listed _ _ Hr).
  Qed.

  Lemma very_short_share P :
    packing rs (sizes B c) P ->
    c * size P <= 8 * factor * (B + c) * size (route_very_short solve all d).
  Proof.
    intros (Hshort & Hlength & Hshare)%(shorten_packing_spec d); try easy.
    enough (size (shorten_packing d c P) <= 4 * (factor * size (route_very_short solve all d)))
      by nia.
    rewrite size_count at 1.
    rewrite (count_some _ (fun g t => in_class g (origin t)) _ (tilings (2 * d))).
    - change 4 with (size (tilings (2 * d))). rewrite <- sum_const. apply sum_le. intros g Hg.
      rewrite class_size_bound by easy. apply Z.mul_le_mono_nonneg_l; [lia |].
      now apply largest_size, (in_map (fun g => flat_map (solve g) (tiles_of g all))).
    - intros. apply some_class. lia.
  Qed.
End VeryShort.
