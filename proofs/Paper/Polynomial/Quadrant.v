(** The solver of Step 5: a maximum flow out of the south-west quadrants, taken apart into paths.

    One flow serves all the quadrants of a class, since no edge joins two of them. Its loops run
    over the requests and over one quadrant, and never over time or the capacity. *)

From Pktref Require Export Paper.Polynomial.Augmenting Paper.Section5.Step5Rectangles.

(** Along the flow, north before east, to where it ends. *)
Fixpoint follow_flow (f : vertex_table) (steps : nat) (v : vertex) : route :=
  match steps with
  | O => []
  | S fewer =>
    let a := if 0 <? load_of f (Edge v Forward) then Forward else Store in
    if 0 <? load_of f (Edge v a) then a :: follow_flow f fewer (next v a) else []
  end.

Fixpoint decompose (steps : nat) (f : vertex_table) (A : list trip) : list trip :=
  match A with
  | [] => []
  | t :: rest =>
    let x := Trip (key t) (origin t) (follow_flow f steps (origin t)) in
    x :: decompose steps (add_trip (-1) f x) rest
  end.

Definition search_steps (g : tiling) : Z := 4 * (half g * half g) + 1.

Definition quadrant_flow (g : tiling) (gamma : Z) (P : list trip) : list trip * vertex_table :=
  max_flow (in_class g) gamma (Z.to_nat (search_steps g)) zeros P.

Definition augmenting_exits (g : tiling) (gamma : Z) (P : list trip) : list trip :=
  let (A, f) := quadrant_flow g gamma P in decompose (Z.to_nat (side g)) f A.

Lemma follow_flow_loaded f steps v e :
  In e (edges_from v (follow_flow f steps v)) -> 0 < load_of f e.
Proof.
  revert v. induction steps as [| steps IH]; intros v; [easy |]. cbn [follow_flow].
  set (a := if _ : bool then Forward else Store).
  destruct (Z.ltb_spec 0 (load_of f (Edge v a))); [intros [<- |]; eauto | easy].
Qed.

Lemma follow_flow_length f steps v : (length (follow_flow f steps v) <= steps)%nat.
Proof.
  revert v. induction steps as [| steps IH]; intros v; [easy |]. cbn [follow_flow].
  set (a := if _ : bool then Forward else Store).
  destruct (0 <? load_of f (Edge v a)); [apply le_n_S, IH | apply Nat.le_0_l].
Qed.

Lemma net_add_trip k f t v :
  net (add_trip k f t) v
  = net f v + k * (Z.b2z (same v (origin t)) - Z.b2z (same v (last_vertex t))).
Proof.
  destruct t as [j u w]. unfold add_trip, edges, last_vertex. cbn [origin word].
  revert f u. induction w as [| a w IH]; intros f u; [cbn; lia |].
  cbn [edges_from fold_left]. rewrite IH, net_add, end_from_cons. unfold finish. cbn [start way].
  lia.
Qed.

Lemma decompose_seats steps f A : map seat (decompose steps f A) = map seat A.
Proof. revert f. induction A as [| t A IH]; intros f; cbn [decompose map]; now rewrite ?IH. Qed.

Section Class.
  Variables (g : tiling) (gamma : Z).
  Hypothesis half_positive : 0 < half g.
  Hypothesis gamma_nonneg : 0 <= gamma.

  Lemma same_quadrant e :
    in_class g (start e) = true -> in_class g (finish e) = true ->
    cell g (finish e) = cell g (start e).
  Proof.
    intros Hstart Hfinish. destruct (compare_equal (cell g (finish e)) (cell g (start e)))
      as [| ?%leaves_the_class]; congruence.
  Qed.

  Lemma escapes_class x :
    in_class g (origin x) = true -> escapes g x -> in_class g (last_vertex x) = false.
  Proof.
    intros Hclass Hx. destruct (leaves_last_edge _ _ Hx) as (e & He & Hlast & _).
    destruct Hx as [_ Hedges Hend]. apply Hedges, in_cell_box in He; [| easy].
    rewrite <- Hlast in *. apply leaves_the_class; [easy | |].
    - unfold in_class, quadrant_of. now rewrite He.
    - rewrite He. now apply out_of_cell_box.
  Qed.

  (** * The searches *)

  Lemma search_in_quadrant f o v path :
    reaches (in_class g) gamma f o v path -> in_class g v = true -> cell g v = cell g o.
  Proof.
    induction 1 as [| [e b] path _ IH Htail _ _]; [easy |]. intros Hhead. rewrite <- IH by easy.
    destruct b; [| symmetry]; now apply same_quadrant.
  Qed.

  Lemma search_steps_suffice t : steps_suffice (in_class g) gamma (Z.to_nat (search_steps g)) t.
  Proof.
    set (low := corner (cell_box g (cell g (origin t)))).
    exists (map (fun p => Vertex (fst p) (snd p))
      (list_prod (range (row low) (half g)) (range (column low) (half g)))). split.
    - unfold range, search_steps. rewrite map_length, prod_length, !map_length, !seq_length. nia.
    - intros f [x y] path _ Hpath Hv%(search_in_quadrant _ _ _ _ Hpath)%in_cell_box; [| easy].
      apply in_map_iff. exists (x, y). rewrite in_prod_iff, !in_range. split; [easy |].
      unfold low, cell_box, square in *. geometry.
  Qed.

  Lemma quadrant_flow_spec P A f :
    quadrant_flow g gamma P = (A, f) ->
    feasible (in_class g) gamma f /\ part A P /\ (forall e, load_of f e <= size A) /\
    (forall v, in_class g v = true -> net f v = starting_at v A) /\
    exists D, saturated (in_class g) gamma f D /\
      count (starts_outside D) P <= count (starts_outside D) A.
  Proof.
    intros (? & ? & ? & ? & D & _ & ?)%(max_flow_spec _ _ _ _ _ []); [eauto 7 | | | easy].
    - apply Forall_forall. intros. apply search_steps_suffice.
    - intros e. now rewrite load_zeros.
  Qed.

  (** * The decomposition *)

  (** What enters a vertex of a quadrant goes on, and is out within two of its sides. *)
  Lemma follow_flow_out f steps v :
    feasible (in_class g) gamma f -> (forall u, in_class g u = true -> 0 <= net f u) ->
    (in_class g v = true -> 0 < load_of f (Edge v Forward) + load_of f (Edge v Store) /\
       time (corner (cell_box g (cell g v))) + side g <= time v + Z.of_nat steps) ->
    in_class g (end_from v (follow_flow f steps v)) = false.
  Proof.
    intros Hf Hnet. revert v. induction steps as [| steps IH]; intros v Hv; cbn [follow_flow].
    - apply not_true_is_false. intros [_ Htime]%Hv.
      pose proof (proj2 (in_cell_box g half_positive _ v) eq_refl) as Hinside.
      unfold cell_box, square, side in *. clear - Htime Hinside. geometry.
    - set (a := if _ : bool then Forward else Store).
      destruct (Z.ltb_spec 0 (load_of f (Edge v a))) as [Hloaded | Hempty].
      + assert (Hclass : in_class g v = true)
          by (destruct (Hf (Edge v a)) as [_ Houtside]; cbn [start] in Houtside; lia).
        rewrite end_from_cons. apply IH. intros Hnext. clearbody a. split.
        * apply Hnet in Hnext. unfold net, net_along in Hnext.
          rewrite <- (into_finish (Edge v a) : into (next v a) a = _) in Hloaded.
          destruct (Hf (into (next v a) Forward)) as [? _], (Hf (into (next v a) Store)) as [? _].
          destruct a; lia.
        * rewrite (same_quadrant (Edge v a) Hclass Hnext : cell g (next v a) = cell g v).
          destruct (Hv Hclass) as [_ Htime]. clear - Htime. geometry.
      + apply not_true_is_false. intros [Hout _]%Hv. subst a.
        destruct (0 <? load_of f (Edge v Forward)) eqn:?; lia.
  Qed.

  Lemma decompose_spec f A :
    feasible (in_class g) gamma f -> (forall t, In t A -> in_class g (origin t) = true) ->
    (forall v, in_class g v = true -> net f v = starting_at v A) ->
    (forall x, In x (decompose (Z.to_nat (side g)) f A) -> escapes g x) /\
    forall e, count (uses e) (decompose (Z.to_nat (side g)) f A) <= load_of f e.
  Proof.
    revert f. induction A as [| t A IH]; intros f Hf Hclass Hnet; cbn [decompose].
    { split; [easy | apply Hf]. }
    set (x := Trip _ _ _). assert (Ht : in_class g (origin t) = true) by auto with datatypes.
    assert (Hloaded : forall e, In e (edges x) -> 0 < load_of f e) by apply follow_flow_loaded.
    assert (Hout : in_class g (last_vertex x) = false).
    { apply follow_flow_out; [easy | intros u ->%Hnet; apply count_nonneg |]. intros _. split.
      - apply Hnet in Ht. unfold net, net_along, starting_at in Ht.
        rewrite count_cons, same_refl in Ht.
        pose proof (count_nonneg (fun u => same (origin t) (origin u)) A).
        destruct (Hf (into (origin t) Forward)) as [? _], (Hf (into (origin t) Store)) as [? _].
        cbn [x origin]. lia.
      - pose proof (proj2 (in_cell_box g half_positive _ (origin x)) eq_refl) as Hinside.
        cbn [x origin] in Hinside. clear - Hinside. geometry. }
    destruct (IH (add_trip (-1) f x)) as [Hescape Hfit]; [| auto with datatypes | | split].
    - intros e. rewrite load_add_trip. specialize (Hf e). specialize (Hloaded e).
      rewrite <- uses_iff in Hloaded. lia.
    - intros v Hv. rewrite net_add_trip, Hnet, (same_not v (last_vertex x)) by congruence.
      unfold starting_at. rewrite count_cons. cbn [x origin]. lia.
    - intros y [<- |]; [| auto]. apply gets_out_escapes; [easy .. |]. split; [| easy].
      intros e ?%Hloaded. specialize (Hf e). lia.
    - intros e. specialize (Hfit e). rewrite load_add_trip in Hfit. rewrite count_cons. lia.
  Qed.

  (** * The theorems *)

  Theorem augmenting_exits_most P :
    NoDup (map key P) -> (forall t, In t P -> in_class g (origin t) = true) ->
    most_exits g gamma P (augmenting_exits g gamma P).
  Proof.
    intros Hkeys Hclass. unfold augmenting_exits. destruct (quadrant_flow g gamma P) as [A f] eqn:E.
    apply quadrant_flow_spec in E as (Hf & Hpart & _ & Hnet & D & HD & Hbeyond).
    pose proof (part_incl _ _ Hpart) as Hincl.
    destruct (decompose_spec f A) as [Hescape Hfit]; [auto .. |]. split; [split |].
    - rewrite <- (map_map seat fst), decompose_seats, map_map. now apply (part_NoDup key _ P).
    - rewrite decompose_seats. now apply incl_map.
    - easy.
    - intros e. rewrite Hfit. apply Hf.
    - intros X [HXkeys Hfrom HXescape HXfit].
      rewrite <- (size_map seat (decompose _ _ _)), decompose_seats, size_map, !size_count.
      set (cut_off := fun t => member (origin t) D).
      rewrite (count_either _ cut_off (starts_outside D) X),
        <- (count_both _ cut_off (starts_outside D) A)
        by (unfold cut_off, starts_outside; lia).
      apply Z.add_le_mono.
      + apply (cut_bound (in_class g) gamma f); [easy .. | | easy]. intros x Hx.
        apply escapes_class; [| auto].
        apply (in_map seat), Hfrom, in_map_iff in Hx as (t & [= _ <-] & ?). auto.
      + rewrite <- Hbeyond. apply (count_incl (fun s => negb (member (snd s) D))) in Hfrom.
        * now rewrite !count_map in Hfrom.
        * apply (NoDup_map_inv fst). now rewrite map_map.
  Qed.

  (** There is one search for each request, of at most [search_steps g] steps. The flow after any
      number of them is that of a shorter list, so the first part bounds every load on the way. *)
  Theorem augmenting_exits_bounds P :
    (forall e, 0 <= load_of (snd (quadrant_flow g gamma P)) e <= size P) /\
    size (augmenting_exits g gamma P) <= size P /\ within (side g) (augmenting_exits g gamma P).
  Proof.
    unfold augmenting_exits. destruct (quadrant_flow g gamma P) as [A f] eqn:E.
    apply quadrant_flow_spec in E as (Hf & Hpart & Hloads & _).
    assert (Hsize : size A <= size P) by (rewrite !size_count; apply Hpart).
    split; [intros e; split; [apply Hf | now rewrite Hloads] | split].
    - now rewrite <- (size_map seat), decompose_seats, size_map.
    - clear - half_positive. revert f. induction A as [| t A IH]; intros f x; [easy |].
      intros [<- | Hx]; [| apply (IH _ _ Hx)]. cbn [word].
      pose proof (follow_flow_length f (Z.to_nat (side g)) (origin t)). unfold size, side in *. lia.
  Qed.
End Class.
