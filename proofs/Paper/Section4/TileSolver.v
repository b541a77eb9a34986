(** One solver for the tiles of very short requests, with a factor of at most 15 for every n.

    First fit loses 2d + 1, which is a constant only while d is bounded. Beyond d = 7 the solver is
    Lemma 2's search. That takes over 10^21 nodes, so in practice the branch never runs. *)

From Pktref Require Export Paper.Section4.FirstFit Paper.Section4.Search.

Definition tile_factor (d : Z) : Z := if d <=? 7 then 2 * d + 1 else 2.

Definition numbered (all : list request) : list (nat * request) := combine (seq 0 (length all)) all.

(** The requests are placed once for each tiling, and not again for each tile. *)
Definition requests_by_tile (test : request -> bool) (all : list request) (g : tiling) :
  list (vertex * (nat * request)) :=
  map (fun w => (tile_of g (origin_of (snd w)), w))
      (filter (fun w => test (snd w) && in_class g (origin_of (snd w))) (numbered all)).

Definition tile_solver (test : request -> bool) (all : list request) (room : action -> Z) (d : Z)
  (g : tiling) : vertex -> list trip :=
  let placed := requests_by_tile test all g in
  fun T =>
    let ws := map snd (filter (fun p => same (fst p) T) placed) in
    if d <=? 7 then first_fit room (2 * d) ws
    else search_tile room (2 * d) (only (in_tile g T) (only test (nth_error all))) (map fst ws).

Lemma tile_factor_range d : 0 <= d -> 1 <= tile_factor d <= 15.
Proof. unfold tile_factor. destruct (Z.leb_spec d 7); lia. Qed.

Lemma numbered_lists all : lists (numbered all) (nth_error all).
Proof.
  assert (Hfrom : forall k, let ws := combine (seq k (length all)) all in
    map fst ws = seq k (length all) /\
    forall j r, In (j, r) ws <-> exists i, j = (k + i)%nat /\ nth_error all i = Some r).
  { induction all as [| r all IH]; intros k; simpl.
    - split; [easy |]. intros j r. split; [easy | now intros ([] & _ & ?)].
    - destruct (IH (S k)) as [-> Hin]. split; [easy |]. intros j r'. rewrite Hin. split.
      + intros [[= <- <-] | (i & -> & ?)]; [exists 0%nat | exists (S i)]; (split; [lia | easy]).
      + intros ([| i] & -> & E); [left; injection E as ->; f_equal; lia | right].
        exists i. split; [lia | easy]. }
  destruct (Hfrom 0%nat) as [Hkeys Hin]. unfold numbered. split.
  - rewrite Hkeys. apply seq_NoDup.
  - intros j r. rewrite Hin. split; [now intros (i & -> & ?) | now exists j].
Qed.

Lemma tile_lists test all g T :
  lists (map snd (filter (fun p => same (fst p) T) (requests_by_tile test all g)))
        (only (in_tile g T) (only test (nth_error all))).
Proof.
  destruct (numbered_lists all) as [Hkeys Hin]. unfold requests_by_tile.
  replace (map snd _) with (filter (fun w => test (snd w) && in_tile g T (snd w)) (numbered all)).
  - split; [eapply part_NoDup, Hkeys; apply part_filter |]. intros j r.
    rewrite filter_In, Hin, !only_iff, andb_true_iff. tauto.
  - clear. unfold in_tile. induction (numbered all) as [| w ws IH]; [easy |]. cbn [filter].
    rewrite IH, andb_assoc. destruct (test _ && _); [| easy]. cbn [map filter fst andb].
    now destruct (same _ T).
Qed.

Theorem tile_solver_solves test all room d tiles_from :
  0 <= d -> (forall a, 0 <= room a) ->
  solves_tiles (tile_factor d) (tile_solver test all room d) tiles_from
               (only test (nth_error all)) room d.
Proof.
  intros Hd Hroom g T _ _. pose proof (tile_lists test all g T) as Hlists.
  unfold tile_solver, tile_factor. destruct (d <=? 7).
  - apply first_fit_good; [lia | easy ..].
  - destruct Hlists as [Hkeys Hin]. apply search_good; [easy | lia | easy |]. intros j.
    destruct (only _ _ j) as [r |] eqn:Hr; [| easy]. intros _. now apply Hin, (in_map fst) in Hr.
Qed.
