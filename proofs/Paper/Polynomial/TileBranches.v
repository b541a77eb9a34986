(** Which branch of the tile solver a line of n nodes takes, and what the search costs there. *)

From Pktref Require Export Paper.Polynomial.Thresholds Paper.Section4.TileSolver.
From Pktref Require Export Paper.Section4.Candidates.

Theorem first_fit_suffices n : n <= 10 ^ 21 -> top_distance n VeryShort <= 7.
Proof.
  intros Hn. cbn [top_distance].
  assert (Hmedium : log_side (Z.max 2 n) <= 148) by (apply log_side_at_most; lia).
  assert (Hshort : log_side (log_side (Z.max 2 n) - 1) <= 15) by (apply log_side_at_most; lia).
  apply Z.le_sub_le_add_r, log_side_at_most; lia.
Qed.

(** The same for the paper's own threshold, 3 ln (3 ln (3 ln n)). *)
Theorem first_fit_suffices_as_printed n : n <= 10 ^ 17 -> floor_of (d_max n VeryShort) <= 7.
Proof.
  intros Hn. apply floor_below.
  pose proof (thresholds_above_2 n) as Htwo.
  assert (Hnext : forall k x, (d_max n k <= exp (x / 3) -> 3 * ln (d_max n k) <= x)%R).
  { intros k x Hx%ln_le_iff; [| specialize (Htwo k)]; lra. }
  assert (Hlong : (d_max n Long <= 100000000000000000)%R) by (apply IZR_le; lia).
  assert (Hmedium : (d_max n Medium <= 118)%R) by (apply (Hnext Long); enclose_exp 118 3; lra).
  assert (Hshort : (d_max n Short <= 43 / 3)%R).
  { apply (Hnext Medium). replace (43 / 3 / 3)%R with (43 / 9)%R by lra. enclose_exp 43 9. lra. }
  enough (d_max n VeryShort <= 799 / 100)%R by lra.
  apply (Hnext Short). replace (799 / 100 / 3)%R with (799 / 300)%R by lra.
  enclose_exp 799 300. lra.
Qed.

Lemma below_logarithmic D : 2 < D -> logarithmic (log_side D - 1) D.
Proof.
  intros HD. pose proof (log_side_range D) as [Hfive _]. split; [lia |].
  destruct (Z.eq_dec (log_side D) 5) as [-> |].
  - transitivity (3 ^ 3); [easy | apply Z.pow_le_mono_l; lia].
  - apply Z.lt_le_incl, log_side_logarithmic. lia.
Qed.

(** The search of one tile, whose requests have the indices [js], is linear in their number and in
    the number of nodes. *)
Theorem search_is_linear :
  exists C, forall n rs js g T,
    let d := top_distance n VeryShort in
    7 < d -> In g (tilings (2 * d)) ->
    size (candidates (only (in_tile g T) rs) js (2 * d)) <= C * n * Z.max 1 (size js).
Proof.
  destruct candidates_linear as [C HC]. exists C. intros n rs js g T d Hd Hg%tilings_half.
  assert (Hn : 2 < n) by (pose proof (top_distance_small n VeryShort); lia).
  pose proof (fun D => proj1 (log_side_range D)) as Hfive.
  apply (HC d (top_distance n Short) (top_distance n Medium) n _ _ g T); [| | | lia | easy |].
  1-2: apply below_logarithmic, Z.lt_add_lt_sub_r; now eapply Z.lt_le_trans, Hfive.
  - cbn [top_distance]. rewrite Z.max_r by lia. now apply below_logarithmic.
  - now intros j r [_ ?]%only_iff.
Qed.
