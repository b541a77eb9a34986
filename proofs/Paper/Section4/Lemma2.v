(** Lemma 2, repaired: a search over powers of two finds half of a tile's optimum.

    A candidate is a list of paths with repetitions, not yet handed to any request. Search.v lists
    the candidates, and Candidates.v counts them. *)

From Pktref Require Export Paper.Section2.Tiles.

Definition shape (t : trip) : vertex * route := (origin t, word t).
Definition copies (C : list trip) (s : vertex * route) : Z := class_size shape s C.

Definition powers_of_two (C : list trip) : Prop :=
  forall s, copies C s = 0 \/ exists n, 0 <= n /\ copies C s = 2 ^ n.

(** Requests with one origin and one distance are copies of each other. *)
Definition errand (t : trip) : option (vertex * Z) := Some (origin t, rise t).
Definition errand_of (rs : demand) (j : nat) : option (vertex * Z) :=
  option_map (fun r => (origin_of r, distance r)) (rs j).

(** The test of a candidate, for the requests with the indices [js]. The repair is in the last line:
    all the paths of a request count together against its copies. *)
Record passes (rs : demand) (js : list nat) (room : action -> Z) (C : list trip) : Prop := {
  passes_ends : forall t, In t C -> leads (row (origin t)) (row (origin t) + rise t) (word t);
  passes_fits : forall e, count (uses e) C <= room (way e);
  passes_copies : forall k, class_size errand k C <= class_size (errand_of rs) k js;
}.

(** * A candidate that passes is a packing *)

(** Each path goes to the first request that it suits, and that has none yet. *)
Fixpoint hand_out (rs : demand) (js : list nat) (C : list trip) : list trip :=
  match C with
  | [] => []
  | t :: rest =>
    match find (fun j => same (errand_of rs j) (errand t)) js with
    | Some j => Trip j (origin t) (word t) :: hand_out rs (remove compare_equal j js) rest
    | None => []
    end
  end.

Lemma hand_out_spec rs js C :
  NoDup js -> (forall k, class_size errand k C <= class_size (errand_of rs) k js) ->
  let P := hand_out rs js C in
  map shape P = map shape C /\ NoDup (map key P) /\
    forall t, In t P -> In (key t) js /\ errand_of rs (key t) = errand t.
Proof.
  unfold class_size. revert js. induction C as [| t C IH]; intros js Hjs Hcopies; cbn [hand_out].
  { repeat split; easy || constructor. }
  destruct (find _ js) as [j |] eqn:Hfree.
  2: { specialize (Hcopies (errand t)). rewrite count_cons, same_refl, (count_none _ js) in Hcopies.
       - pose proof (count_nonneg (fun u => same (errand u) (errand t)) C). lia.
       - intros j Hj%(find_none _ _ Hfree). congruence. }
  apply find_some in Hfree as [(a & b & ->)%in_split Hj%same_iff].
  apply NoDup_remove in Hjs as [Hjs Hnew].
  rewrite remove_app, remove_cons, <- remove_app, notin_remove by easy.
  destruct (IH _ Hjs) as (Hshapes & Hkeys & HP).
  - intros k. specialize (Hcopies k). rewrite count_app, !count_cons, Hj in *. lia.
  - split; [simpl; now f_equal |]. split.
    + constructor; [| easy]. now intros (u & E & [Hu _]%HP)%in_map_iff; rewrite E in Hu.
    + intros u [<- | [Hu ?]%HP]; (split; [| easy]); rewrite in_app_iff in *; simpl; tauto.
Qed.

Lemma hand_out_packing rs js room C :
  NoDup js -> passes rs js room C ->
  map shape (hand_out rs js C) = map shape C /\ packing rs room (hand_out rs js C).
Proof.
  intros Hjs [Hends Hfits Hcopies].
  destruct (hand_out_spec _ _ _ Hjs Hcopies) as (Hshapes & Hkeys & HP).
  split; [easy |]. split; [easy | |].
  - intros t Ht. destruct (HP t Ht) as [_ E]. unfold errand_of in E.
    destruct (rs (key t)) as [r |] eqn:Hr; [| easy]. injection E as Horigin Hrise. exists r.
    apply (in_map shape) in Ht. rewrite Hshapes in Ht.
    apply in_map_iff in Ht as (u & [= Ho Hw] & Hu%Hends).
    unfold rise in *. rewrite Ho, Hw, <- Horigin, <- Hrise in Hu. unfold distance in Hu.
    simpl in Hu. now rewrite Zplus_minus in Hu.
  - intros e. apply (f_equal (count (fun s => member e (edges_from (fst s) (snd s))))) in Hshapes.
    rewrite !count_map in Hshapes. rewrite <- Hfits. now apply Z.eq_le_incl.
Qed.

Lemma candidate_is_packing rs js room C :
  NoDup js -> passes rs js room C -> exists P, map shape P = map shape C /\ packing rs room P.
Proof. exists (hand_out rs js C). now apply hand_out_packing. Qed.

(** * Some candidate that passes has half of any packing *)

Lemma packing_passes rs js room P :
  (forall j, rs j <> None -> In j js) -> packing rs room P -> passes rs js room P.
Proof.
  intros Hjs [Hkeys Hserves Hfits]. split; [eauto using serves_leads | easy |]. intros k.
  unfold class_size. rewrite <- (count_incl _ (map key P) js Hkeys), count_map.
  - apply count_le. intros t (r & Hr & Ho & Hd)%Hserves%serves_spec. unfold errand_of, errand.
    now rewrite Hr, Ho, Hd.
  - intros j (t & <- & (r & ? & _)%Hserves)%in_map_iff. apply Hjs. congruence.
Qed.

Definition round_down (P : list trip) : list trip :=
  firsts shape (fun s => 2 ^ Z.log2 (copies P s)) P.

Lemma round_down_spec P : powers_of_two (round_down P) /\ size P <= 2 * size (round_down P).
Proof.
  assert (Hcopies : forall s, copies P s = 0 /\ copies (round_down P) s = 0 \/
            copies (round_down P) s = 2 ^ Z.log2 (copies P s) /\
            copies P s <= 2 * copies (round_down P) s).
  { intros s. assert (0 <= copies P s) by apply count_nonneg.
    assert (0 <= 2 ^ Z.log2 (copies P s)) by now apply Z.pow_nonneg.
    assert (copies (round_down P) s = Z.min (2 ^ Z.log2 (copies P s)) (copies P s)) as ->
      by now apply (firsts_size shape (fun s => 2 ^ Z.log2 (copies P s))).
    pose proof (Z.log2_spec (copies P s)) as Hlog.
    rewrite Z.pow_succ_r in Hlog by apply Z.log2_nonneg. lia. }
  split.
  - intros s. destruct (Hcopies s) as [[] | []]; eauto using Z.log2_nonneg.
  - enough (size P * 1 <= size (round_down P) * 2) by lia. apply (share_by_classes shape).
    intros s. specialize (Hcopies s). unfold copies in Hcopies. lia.
Qed.

Lemma half_by_powers_of_two rs js room L P :
  (forall j, rs j <> None -> In j js) -> packing rs room P -> within L P ->
  exists C, passes rs js room C /\ within L C /\ powers_of_two C /\ size P <= 2 * size C.
Proof.
  intros Hjs HP HL. assert (Hpart : part (round_down P) P) by apply firsts_part.
  exists (round_down P).
  split; [eauto using packing_passes, packing_part |]. split; [| apply round_down_spec].
  now intros t ?%(part_incl _ _ Hpart)%HL.
Qed.

(** * A path of half a side, from a south-west quadrant, stays in its tile *)

Lemma confined g t v :
  0 < half g -> in_class g (origin t) = true -> size (word t) <= half g -> In v (vertices t) ->
  tile_of g v = tile_of g (origin t).
Proof.
  intros Hg Hclass Hlength Hv%vertex_between. apply in_class_iff in Hclass; [| easy].
  apply in_tile_box; [easy |]. destruct (end_from_spec (origin t) (word t)) as [_ Htime].
  unfold last_vertex, tile_box, square, side in *. geometry.
Qed.
