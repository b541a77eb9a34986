(** Lemma 2's count of candidates, for a tile with M requests on a line of n nodes.

    It is at most (log M + 2)^K, where K bounds the paths of a tile. That is at most 4 M K^K. And
    K^K is at most a constant times n, since a tile's side is a third logarithm of n. So the count
    is linear in M and in n. Here n is the number of nodes, as in the paper, and not its digits. *)

From Pktref Require Export Paper.Section4.Search.

(** Origins in a quadrant of side [h], times distances, times routes of at most [h] edges. *)
Definition most_paths (h : Z) : Z := h * h * ((h + 1) * 2 ^ h).

Lemma size_flat_map_le {A B} (f : A -> list B) k l :
  (forall x, size (f x) <= k) -> size (flat_map f l) <= size l * k.
Proof.
  intros Hf. rewrite size_count, count_flat_map, <- sum_const. apply sum_le. intros x _.
  now rewrite <- size_count.
Qed.

Lemma size_routes_up L n : size (routes_up L n) <= 2 ^ Z.of_nat L.
Proof.
  revert n. induction L as [| L IH]; intros n; cbn [routes_up]; destruct (n =? 0); try easy.
  - change (size _) with 1. lia.
  - rewrite size_count, count_app, <- !size_count, !size_map, Nat2Z.inj_succ, Z.pow_succ_r by lia.
    pose proof (IH n). pose proof (IH (n - 1)). unfold route in *. lia.
Qed.

Lemma size_shapes rs js g T :
  0 < half g -> every rs (fun r => in_tile g T r = true) ->
  size (shapes rs js (half g)) <= most_paths (half g).
Proof.
  intros Hhalf Htile. set (h := half g) in *. set (low := corner (tile_box g T)).
  transitivity (size (flat_map (fun x => flat_map (fun y => flat_map (fun n =>
    shapes_for h (Some (Vertex x y, n))) (range 0 (h + 1))) (range (column low) h))
    (range (row low) h))).
  - rewrite !size_count. apply count_incl; [apply shapes_NoDup |].
    intros [[x y] w] [(j & _ & E) Hw]%in_shapes. unfold errand_of in E.
    destruct (rs j) as [r |] eqn:Hr; [| easy].
    assert (Horigin : origin_of r = Vertex x y) by (cbn [option_map] in E; congruence).
    apply Htile, andb_prop in Hr as [Hinside%in_class_iff HT%same_iff]; [| easy].
    rewrite HT, Horigin in Hinside. fold low h in Hinside. clear E HT Horigin. clearbody low.
    apply in_flat_map. exists x. rewrite in_range, in_flat_map. split; [geometry |].
    exists y. rewrite in_range, in_flat_map. split; [geometry |].
    exists (forwards w). split; [| now apply in_map, (in_routes_up _ x)].
    apply in_range. pose proof (forwards_range w). unfold size in *. lia.
  - unfold most_paths. rewrite <- Z.mul_assoc.
    do 3 (etransitivity; [apply size_flat_map_le; intros | rewrite size_range by lia; reflexivity]).
    cbn [shapes_for]. rewrite size_map, size_routes_up, Z2Nat.id; lia.
Qed.

Lemma size_choices counts ss : 1 + size (choices counts ss) = (size counts + 1) ^ size ss.
Proof.
  induction ss as [| s ss IH]; [easy |].
  rewrite size_cons, Z.pow_add_r, <- IH by (unfold size; lia).
  cbn [choices]. rewrite size_count, count_app, count_flat_map, <- size_count.
  erewrite sum_ext by (intros; now rewrite <- size_count, size_map, size_cons).
  rewrite sum_const. lia.
Qed.

Theorem size_candidates rs js g T :
  0 < half g -> every rs (fun r => in_tile g T r = true) ->
  size (candidates rs js (half g)) <= (Z.log2 (size js) + 2) ^ most_paths (half g).
Proof.
  intros Hhalf Htile. pose proof (Z.log2_nonneg (size js)). unfold candidates, powers_up_to.
  rewrite size_cons, size_choices, size_map, size_range, <- Z.add_assoc by lia.
  apply Z.pow_le_mono_r; [lia | now apply (size_shapes _ _ _ T)].
Qed.

(** * Powers against exponentials *)

Lemma below_power x : 0 <= x -> x < 2 ^ x.
Proof. now apply Z.pow_gt_lin_r. Qed.

Lemma power_below_exponential x k : 0 <= x -> 0 < k -> x ^ k <= k ^ k * 2 ^ x.
Proof.
  intros Hx Hk. assert (Hq : 0 <= x / k) by now apply Z.div_pos.
  pose proof (below_power _ Hq). pose proof (Z.mul_succ_div_gt x k Hk).
  transitivity ((k * 2 ^ (x / k)) ^ k); [apply Z.pow_le_mono_l; nia |].
  rewrite Z.pow_mul_l, <- Z.pow_mul_r by lia. apply Z.mul_le_mono_nonneg_l; [lia |].
  apply Z.pow_le_mono_r; [easy |]. rewrite Z.mul_comm. now apply Z.mul_div_le.
Qed.

Lemma linear_in_requests M K : 0 <= M -> 0 < K -> (Z.log2 M + 2) ^ K <= K ^ K * (4 * Z.max 1 M).
Proof.
  intros HM HK. pose proof (Z.log2_nonneg M). rewrite power_below_exponential by lia.
  apply Z.mul_le_mono_nonneg_l; [lia |]. rewrite Z.pow_add_r by lia.
  destruct (Z.eq_dec M 0) as [-> |]; [easy |]. pose proof (Z.log2_spec M). lia.
Qed.

Lemma most_paths_range h : 0 < h -> 0 < most_paths h <= (2 ^ h) ^ 4.
Proof.
  intros Hh. pose proof (below_power h). unfold most_paths. set (p := 2 ^ h) in *. clearbody p.
  split; [repeat apply Z.mul_pos_pos; lia |]. replace (p ^ 4) with (p * p * (p * p)) by ring.
  repeat apply Z.mul_le_mono_nonneg; try apply Z.mul_nonneg_nonneg; lia.
Qed.

(** [y] is at most 3 log2 [x]. Each threshold of Section 3 is so to the next. *)
Definition logarithmic (y x : Z) : Prop := 0 <= y /\ 2 ^ y <= x ^ 3.

(** Any power of a second logarithm of n is in the end below the first. *)
Lemma two_logarithms k :
  0 < k -> exists C, forall s m n, logarithmic s m -> logarithmic m n -> 2 ^ s ^ k <= C * n.
Proof.
  intros Hk. set (c := (3 * k + 1) ^ (3 * k + 1)). assert (Hc : 0 < c) by lia.
  exists (2 ^ (27 * c) ^ k). intros s m n [Hs Hsm] [Hm Hmn].
  assert (Hcube : forall a b, 0 <= b -> a ^ 3 <= b ^ 3 -> a <= b).
  { clear. intros a b Hb. destruct (Z_le_gt_dec a 0); [lia |]. apply Z.pow_le_mono_l_iff; lia. }
  assert (Hn : 0 < n) by (assert (0 < 2 ^ m) by lia; clear - H Hmn; nia).
  assert (Hpower : 0 <= s ^ k) by lia. destruct (Z_le_gt_dec s (27 * c)) as [Hsmall | Hlarge].
  - transitivity (2 ^ (27 * c) ^ k); [apply Z.pow_le_mono_r, Z.pow_le_mono_l; lia |].
    apply Z.le_mul_diag_r; [apply Z.pow_pos_nonneg, Z.pow_nonneg |]; lia.
  - assert (Hbelow : s ^ k * 3 <= m).
    { apply Hcube; [easy |]. rewrite <- Hsm. apply (Z.mul_le_mono_pos_l _ _ c Hc).
      unfold c at 2. rewrite <- power_below_exponential, Z.pow_add_r, (Z.mul_comm 3) by lia.
      rewrite Z.pow_mul_l, Z.pow_mul_r by lia. pose proof (Z.pow_nonneg _ 3 Hpower) as Hcubed.
      revert Hcubed Hlarge. generalize ((s ^ k) ^ 3) c. clear. nia. }
    transitivity n.
    + apply Hcube; [lia |]. rewrite <- Hmn, <- Z.pow_mul_r by easy. now apply Z.pow_le_mono_r.
    + rewrite Z.mul_comm. apply Z.le_mul_diag_r; [easy |].
      apply (Z.le_succ_l 0), Z.pow_pos_nonneg, Z.pow_nonneg; lia.
Qed.

(** The constant is astronomical: it covers all tiles up to the size from which K^K <= n. *)
Theorem candidates_linear :
  exists C, forall d s m n rs js g T,
    logarithmic d s -> logarithmic s m -> logarithmic m n -> 0 < d -> half g = 2 * d ->
    every rs (fun r => in_tile g T r = true) ->
    size (candidates rs js (2 * d)) <= C * n * Z.max 1 (size js).
Proof.
  destruct (two_logarithms (3 * 16) eq_refl) as [C HC]. exists (4 * C).
  intros d s m n rs js g T [_ Hds] Hsm Hmn Hd Hhalf Htile. specialize (HC s m n Hsm Hmn).
  destruct (most_paths_range (2 * d)) as [Hsome Hfew]; [clear HC; lia |].
  rewrite <- Hhalf, (size_candidates _ _ _ T), Hhalf, linear_in_requests;
    [| apply Nat2Z.is_nonneg | easy | clear - Hd Hhalf; lia | easy].
  set (K := most_paths (2 * d)) in *. clearbody K.
  enough (HK : K ^ K <= C * n) by (revert HK; generalize (K ^ K); clear; nia).
  rewrite <- HC. clear - Hds Hd Hsome Hfew.
  transitivity ((2 ^ K) ^ K); [apply Z.pow_le_mono_l; pose proof (below_power K); lia |].
  rewrite <- Z.pow_mul_r, <- Z.pow_2_r by now apply Z.lt_le_incl.
  apply Z.pow_le_mono_r; [easy |]. transitivity (((2 ^ (2 * d)) ^ 4) ^ 2).
  - apply Z.pow_le_mono_l. split; [now apply Z.lt_le_incl | easy].
  - rewrite (Z.mul_comm 2), Z.pow_mul_r, (Z.pow_mul_r s) by (easy || now apply Z.lt_le_incl).
    rewrite <- 2 (Z.pow_mul_r (2 ^ d)) by easy. apply Z.pow_le_mono_l.
    split; [now apply Z.pow_nonneg | easy].
Qed.
