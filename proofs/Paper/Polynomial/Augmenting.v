(** A maximum flow from origins to the outside of a region, by augmenting paths.

    Each request in turn searches the residual graph. A search that fails has seen a set that no
    residual arc leaves, and no later path enters. Together those sets are a minimum cut. *)

From Pktref Require Export Paper.Section2.Loads.

(** An edge, taken along its direction or against it. *)
Definition arc : Type := edge * bool.

#[local] Instance comparable_bool : Comparable bool := bool_dec.

Definition arc_tail (a : arc) : vertex := if snd a then start (fst a) else finish (fst a).
Definition arc_head (a : arc) : vertex := if snd a then finish (fst a) else start (fst a).

Definition arcs_from (v : vertex) : list arc :=
  [(Edge v Forward, true); (Edge v Store, true); (into v Forward, false); (into v Store, false)].

Definition augment (f : vertex_table) (path : list arc) : vertex_table :=
  fold_right (fun (a : arc) f => add_load (if snd a then 1 else -1) f (fst a)) f path.

(** What leaves a vertex, less what enters it. *)
Definition net_along (f : vertex_table) (a : action) (v : vertex) : Z :=
  load_of f (Edge v a) - load_of f (into v a).
Definition net (f : vertex_table) (v : vertex) : Z := net_along f Forward v + net_along f Store v.

Definition starting_at (v : vertex) (A : list trip) : Z := count (fun t => same v (origin t)) A.

Lemma in_arcs_from a v : In a (arcs_from v) <-> arc_tail a = v.
Proof.
  unfold arc_tail. split; [intros [<- | [<- | [<- | [<- | []]]]]; cbn [fst snd]; geometry |].
  intros <-. destruct a as [e []]; cbn [fst snd].
  - destruct e as [v []]; simpl; auto.
  - pose proof (into_finish e) as E. unfold arcs_from.
    destruct (way e); rewrite E; auto with datatypes.
Qed.

Lemma net_add k f e v :
  net (add_load k f e) v = net f v + k * (Z.b2z (same v (start e)) - Z.b2z (same v (finish e))).
Proof.
  assert (Hout : forall a, same (Edge v a) e = same v (start e) && same a (way e)).
  { intros a. apply eq_true_iff_eq. rewrite andb_true_iff, !same_iff.
    split; [now intros <- | intros [-> ->]; now destruct e]. }
  assert (Hin : forall a, same (into v a) e = same v (finish e) && same a (way e)).
  { intros a. apply eq_true_iff_eq. rewrite andb_true_iff, !same_iff.
    split; [intros <-; now rewrite finish_into | intros [-> ->]; apply into_finish]. }
  unfold net, net_along. rewrite !load_add, !Hout, !Hin.
  destruct (way e), (same v (start e)), (same v (finish e)); cbn -[Z.mul]; lia.
Qed.

Lemma load_augment f path e :
  load_of (augment f path) e
  = load_of f e + count (same (e, true)) path - count (same (e, false)) path.
Proof.
  induction path as [| [e' b] path IH]; cbn [augment fold_right fst snd]; [cbn; lia |].
  fold (augment f path). rewrite load_add, IH, !count_cons.
  destruct (same_spec e e') as [<- | Hother].
  - destruct b; rewrite same_refl, same_not by easy; lia.
  - rewrite !same_not by congruence. lia.
Qed.

Section Region.
  Variables (region : vertex -> bool) (gamma : Z).

  (** * The algorithm *)

  Definition residual (f : vertex_table) (a : arc) : bool :=
    if snd a then load_of f (fst a) <? gamma else 0 <? load_of f (fst a).

  (** Depth first. The stack holds vertices, each with the arcs that led to it, the last first. *)
  Fixpoint find_exit (f : vertex_table) (steps : nat) (seen : vertex_table)
    (stack : list (vertex * list arc)) : option (list arc) :=
    match steps, stack with
    | S fewer, (v, path) :: rest =>
      if negb (region v) then Some path
      else if 0 <? value_at seen v then find_exit f fewer seen rest
      else find_exit f fewer (add_at 1 seen v)
             (map (fun a => (arc_head a, a :: path)) (filter (residual f) (arcs_from v)) ++ rest)
    | _, _ => None
    end.

  (** The requests that are accepted, and the flow that carries them. *)
  Fixpoint max_flow (steps : nat) (f : vertex_table) (P : list trip) : list trip * vertex_table :=
    match P with
    | [] => ([], f)
    | t :: rest =>
      match find_exit f steps zeros [(origin t, [])] with
      | Some path => let (A, f') := max_flow steps (augment f path) rest in (t :: A, f')
      | None => max_flow steps f rest
      end
    end.

  (** * One search *)

  Definition feasible (f : vertex_table) : Prop :=
    forall e, 0 <= load_of f e <= gamma /\ (region (start e) = false -> load_of f e = 0).

  (** A residual path from [o] that meets no vertex twice, but perhaps its last. *)
  Inductive reaches (f : vertex_table) (o : vertex) : vertex -> list arc -> Prop :=
  | reaches_origin : reaches f o o []
  | reaches_further a path :
      reaches f o (arc_tail a) path -> region (arc_tail a) = true -> residual f a = true ->
      ~ In (arc_tail a) (map arc_tail path) -> reaches f o (arc_head a) (a :: path).

  Definition saturated (f : vertex_table) (D : list vertex) : Prop :=
    (forall v, In v D -> region v = true) /\
    forall a, In (arc_tail a) D -> residual f a = true -> In (arc_head a) D.

  Section Search.
    Variables (f : vertex_table) (o : vertex) (near : list vertex).
    Hypothesis stays_near : forall v path, reaches f o v path -> region v = true -> In v near.

    Record searching (V : list vertex) (stack : list (vertex * list arc)) : Prop := {
      seen_once : NoDup V;
      seen_near : forall v, In v V -> region v = true /\ In v near;
      stack_reached : forall v path, In (v, path) stack ->
        reaches f o v path /\ incl (map arc_tail path) V;
      origin_known : In o (V ++ map fst stack);
      heads_known : forall a, In (arc_tail a) V -> residual f a = true ->
        In (arc_head a) (V ++ map fst stack);
    }.

    Lemma searching_again V v path rest :
      searching V ((v, path) :: rest) -> In v V -> searching V rest.
    Proof.
      intros [Honce Hnear Hstack Horigin Hheads] Hv.
      assert (Hknown : incl (V ++ v :: map fst rest) (V ++ map fst rest))
        by (intros u [| [<- |]]%in_app_iff; auto with datatypes).
      split; auto with datatypes.
    Qed.

    Lemma searching_on V v path rest :
      searching V ((v, path) :: rest) -> ~ In v V -> region v = true ->
      searching (v :: V)
        (map (fun a => (arc_head a, a :: path)) (filter (residual f) (arcs_from v)) ++ rest).
    Proof.
      intros [Honce Hnear Hstack Horigin Hheads] Hnew Hv. set (added := map _ (filter _ _)).
      destruct (Hstack v path) as [Hreached Htails]; [now left |].
      assert (Hknown : incl (V ++ v :: map fst rest) ((v :: V) ++ map fst (added ++ rest)))
        by (intros u; rewrite map_app, !in_app_iff; cbn [In]; tauto).
      split; [now constructor | intros u [<- |]; eauto | | auto |].
      - intros u p [(a & [= <- <-] & [<-%in_arcs_from ?]%filter_In)%in_map_iff | Hold]%in_app_iff.
        + split; [constructor; auto | cbn [map]; auto with datatypes].
        + destruct (Hstack u p); auto with datatypes.
      - intros a [E | Hold] Ha; [| auto]. rewrite map_app, !in_app_iff. right. left.
        unfold added. rewrite map_map. apply (in_map arc_head), filter_In.
        now rewrite in_arcs_from.
    Qed.

    (** A vertex is opened once, and stacks at most four. So the steps never run out. *)
    Lemma find_exit_spec steps seen V stack :
      searching V stack -> (forall v, value_at seen v = count (same v) V) ->
      (4 * length near + length stack <= steps + 4 * length V)%nat ->
      match find_exit f steps seen stack with
      | Some path => exists v, reaches f o v path /\ region v = false
      | None => exists D, In o D /\ saturated f D
      end.
    Proof.
      revert seen V stack.
      induction steps as [| steps IH]; intros seen V [| [v path] rest] HV Hseen Hsteps.
      1, 3: exists V; destruct HV as [_ Hnear _ ? ?]; rewrite app_nil_r in *;
        repeat split; auto; apply Hnear.
      - enough (length V <= length near)%nat by (cbn [length] in Hsteps; lia).
        apply NoDup_incl_length; [| intros u]; apply HV.
      - cbn [find_exit length] in *. destruct (region v) eqn:Hv; cbn [negb].
        2: { exists v. split; [apply HV; now left | easy]. }
        rewrite Hseen. destruct (Z.ltb_spec 0 (count (same v) V)) as [Hold | Hnew].
        + apply count_positive in Hold as (? & ? & <-%same_iff).
          apply (IH _ V); [eauto using searching_again | easy | lia].
        + apply (IH _ (v :: V)).
          * apply searching_on; [easy | | easy]. intros Hin.
            apply Z.nlt_ge in Hnew. apply Hnew, count_positive. exists v. now rewrite same_refl.
          * intros u. rewrite value_add, Hseen, count_cons. lia.
          * pose proof (part_filter (residual f) (arcs_from v) (fun _ => true)) as Hfour.
            rewrite <- !size_count in Hfour. change (size (arcs_from v)) with 4 in Hfour.
            rewrite app_length, map_length. unfold size in Hfour. cbn [length]. lia.
    Qed.
  End Search.

  Lemma first_search f o near steps :
    (forall v path, reaches f o v path -> region v = true -> In v near) ->
    (4 * length near < steps)%nat ->
    match find_exit f steps zeros [(o, [])] with
    | Some path => exists v, reaches f o v path /\ region v = false
    | None => exists D, In o D /\ saturated f D
    end.
  Proof.
    intros Hnear Hsteps. apply (find_exit_spec f o near Hnear _ _ []); [| easy | simpl; lia].
    split; [constructor | easy | | now left | easy].
    intros v path [[= <- <-] | []]. now split; [constructor |].
  Qed.

  (** * One augmentation *)

  Lemma arc_uses f o v path a :
    reaches f o v path ->
    count (same a) path = 0 \/
    count (same a) path = 1 /\ In a path /\ region (arc_tail a) = true /\ residual f a = true.
  Proof.
    induction 1 as [| b path _ IH Hregion Hresidual Hnew]; [now left |]. rewrite count_cons.
    destruct (same_spec a b) as [<- |]; [| cbn [In Z.b2z]; tauto].
    destruct IH as [-> | (_ & ?%(in_map arc_tail) & _)]; [auto with datatypes | easy].
  Qed.

  Lemma augment_feasible f o v path :
    reaches f o v path -> feasible f ->
    feasible (augment f path) /\ forall e, load_of (augment f path) e <= load_of f e + 1.
  Proof.
    intros Hpath Hf. split; intros e; rewrite load_augment; specialize (Hf e);
      destruct (arc_uses _ _ _ _ (e, true) Hpath) as [| (? & _ & ?)],
        (arc_uses _ _ _ _ (e, false) Hpath) as [| (? & _ & _ & ?)];
      unfold residual, arc_tail, arc in *; cbn [fst snd] in *; lia.
  Qed.

  Lemma net_augment f o v path u :
    reaches f o v path -> net (augment f path) u = net f u + Z.b2z (same u o) - Z.b2z (same u v).
  Proof.
    induction 1 as [| a path _ IH _ _ _]; cbn [augment fold_right]; [lia |].
    fold (augment f path). rewrite net_add, IH. unfold arc_tail, arc_head. destruct (snd a); lia.
  Qed.

  Lemma avoids_saturated f o v path D a :
    reaches f o v path -> saturated f D -> ~ In v D -> In a path ->
    ~ In (arc_tail a) D /\ ~ In (arc_head a) D.
  Proof. intros Hpath [_ HD]. induction Hpath; [easy |]. intros Hv [<- |]; auto. Qed.

  Lemma stays_saturated f o v path D :
    reaches f o v path -> region v = false -> saturated f D -> saturated (augment f path) D.
  Proof.
    intros Hpath Hv HD. split; [apply HD |]. intros [e b] Htail.
    assert (Hunused : forall b', count (same (e, b')) path = 0).
    { intros b'. apply count_none. intros ? Hin <-%same_iff.
      apply (avoids_saturated _ _ _ _ D _ Hpath HD) in Hin; [now destruct b, b' |].
      intros ?%HD. congruence. }
    unfold residual. cbn [fst snd]. rewrite load_augment, !Hunused, Z.add_simpl_r.
    now apply (proj2 HD (e, b)).
  Qed.

  (** * All of them *)

  Lemma saturated_app f D D' : saturated f D -> saturated f D' -> saturated f (D ++ D').
  Proof. intros [] []. split; intros ? [|]%in_app_iff; auto with datatypes. Qed.

  Definition starts_outside (D : list vertex) (t : trip) : bool := negb (member (origin t) D).

  (** Each search finds its few vertices. *)
  Definition steps_suffice (steps : nat) (t : trip) : Prop :=
    exists near, (4 * length near < steps)%nat /\ forall f v path,
      feasible f -> reaches f (origin t) v path -> region v = true -> In v near.

  Lemma max_flow_spec steps P f D A f' :
    Forall (steps_suffice steps) P -> feasible f -> saturated f D -> max_flow steps f P = (A, f') ->
    feasible f' /\ part A P /\ (forall e, load_of f' e <= load_of f e + size A) /\
    (forall v, region v = true -> net f' v = net f v + starting_at v A) /\
    exists D', incl D D' /\ saturated f' D' /\
      count (starts_outside D') P <= count (starts_outside D') A.
  Proof.
    intros HP. revert f D A. unfold starting_at.
    induction HP as [| t P (near & Hsteps & Hnear) _ IH]; intros f D A Hf HD; cbn [max_flow].
    { intros [= <- <-]. split; [easy |]. repeat split; [easy | cbn; lia | cbn; lia |].
      exists D. now split; [apply incl_refl |]. }
    pose proof (first_search f (origin t) near steps (fun v p => Hnear f v p Hf) Hsteps) as Hfound.
    destruct (find_exit _ _ _ _) as [path |].
    - destruct Hfound as (v & Hpath & Hv), (augment_feasible _ _ _ _ Hpath Hf) as [Hnext Hgrows].
      destruct (max_flow _ _ _) as [A' f''] eqn:Hrest. intros [= <- ->].
      apply (IH _ D) in Hrest as (Hf' & Hpart & Hloads & Hnet & D' & ? & ? & ?);
        [| easy | eauto using stays_saturated].
      split; [easy |]. repeat split.
      + intros p. specialize (Hpart p). rewrite !count_cons. lia.
      + intros e. specialize (Hloads e). specialize (Hgrows e). rewrite size_cons. lia.
      + intros u Hu. rewrite Hnet, (net_augment _ _ _ _ _ Hpath), count_cons by easy.
        rewrite (same_not u v) by congruence. lia.
      + exists D'. rewrite !count_cons. split; [easy |]. split; [easy | lia].
    - destruct Hfound as (Dt & Ht & HDt).
      intros (Hf' & Hpart & Hloads & Hnet & D' & [Hold Hnew]%incl_app_inv & ? & ?)%(IH _ (D ++ Dt));
        [| easy | now apply saturated_app].
      split; [easy |]. repeat split; [| easy | easy |].
      + intros p. specialize (Hpart p). rewrite count_cons. lia.
      + exists D'. apply Hnew, member_iff in Ht. rewrite count_cons. unfold starts_outside at 1.
        now rewrite Ht.
  Qed.

  (** * The cut *)

  Definition edges_out (D : list vertex) (a : action) : list edge :=
    map (fun v => Edge v a) (filter (fun v => negb (member (next v a) D)) D).

  Lemma sum_at (D : list vertex) x k :
    NoDup D -> sum (fun v => Z.b2z (same x v) * k) D = Z.b2z (member x D) * k.
  Proof.
    intros HD. destruct (member_spec x D); [rewrite (sum_one (fun _ => k)) by easy; lia |].
    apply sum_zero. intros v Hv. rewrite same_not; [easy | congruence].
  Qed.

  (** Edges inside the set cancel. Those into it are empty, and those out of it are full. *)
  Lemma net_of_saturated f D a :
    feasible f -> saturated f D -> NoDup D -> sum (net_along f a) D = size (edges_out D a) * gamma.
  Proof.
    intros Hf [_ Hclosed] HD.
    assert (Hinner : sum (fun v => load_of f (into v a)) D
                     = sum (fun u => Z.b2z (member (next u a) D) * load_of f (Edge u a)) D).
    { rewrite <- (sum_ext _ _ _ (fun u _ => sum_at D (next u a) (load_of f (Edge u a)) HD)).
      rewrite sum_swap. apply sum_ext. intros v Hv.
      rewrite (sum_ext _ (fun u => Z.b2z (same (start (into v a)) u) * load_of f (into v a))).
      - rewrite sum_at by easy. specialize (Hclosed (into v a, false)).
        unfold arc_tail, arc_head, residual in Hclosed. cbn [fst snd] in Hclosed.
        rewrite finish_into, <- (member_iff (start _)) in Hclosed. specialize (Hclosed Hv).
        destruct (Hf (into v a)) as [? _], (member _ D); lia.
      - intros u _. destruct (same_spec (next u a) v) as [<- | Hother].
        + now rewrite (into_finish (Edge u a) : into (next u a) a = _), same_refl.
        + rewrite same_not; [easy |]. intros <-. apply Hother, (finish_into v a). }
    apply (Z.add_cancel_r _ _ (sum (fun v => load_of f (into v a)) D)). rewrite Hinner at 2.
    unfold edges_out. rewrite size_map, size_filter. unfold count. rewrite sum_scale, <- !sum_add.
    apply sum_ext. intros v Hv. specialize (Hclosed (Edge v a, true) Hv).
    rewrite <- member_iff in Hclosed. unfold arc_head, residual, finish in Hclosed.
    cbn [fst snd start way] in Hclosed. unfold net_along.
    destruct (Hf (Edge v a)) as [? _], (member _ D); cbn [negb Z.b2z]; lia.
  Qed.

  (** No other paths take more out of a saturated set than the flow does. *)
  Lemma cut_bound f D A X :
    feasible f -> saturated f D -> (forall v, region v = true -> net f v = starting_at v A) ->
    (forall x, In x X -> region (last_vertex x) = false) -> (forall e, count (uses e) X <= gamma) ->
    count (fun t => member (origin t) D) X <= count (fun t => member (origin t) D) A.
  Proof.
    intros Hf HD Hnet Hends Hfit. set (V := distinct D).
    assert (HV : saturated f V) by (unfold saturated, V; now setoid_rewrite in_distinct).
    rewrite (count_through _ X (edges_out V Forward ++ edges_out V Store) gamma Hfit).
    - rewrite size_count, count_app, <- !size_count, Z.mul_add_distr_r.
      rewrite <- !(net_of_saturated f), <- sum_add by (easy || apply distinct_NoDup).
      rewrite (sum_ext _ (fun v => starting_at v A)) by (intros v ?%HV; now apply Hnet).
      unfold starting_at, count. rewrite sum_swap. apply sum_le. intros t _.
      fold (count (fun v => same v (origin t)) V). destruct (member_spec (origin t) D).
      + apply count_unique; [apply distinct_NoDup |]. now intros u v _ _ ->%same_iff ->%same_iff.
      + rewrite count_none; [easy |]. now intros v ?%(in_distinct v D) ->%same_iff.
    - intros x Hend%Hends Hin%member_iff.
      destruct (path_exits (fun v => member v V) (origin x) (word x))
        as ([v a] & He & Hv%member_iff & Hout).
      + now apply member_iff, in_distinct.
      + apply not_true_is_false. intros ?%member_iff%HV. unfold last_vertex in Hend. congruence.
      + exists (Edge v a). rewrite uses_iff, in_app_iff. split; [| easy].
        enough (In (Edge v a) (edges_out V a)) by (destruct a; auto).
        apply (in_map (fun v => Edge v a)), filter_In. now rewrite negb_true_iff.
  Qed.
End Region.
