(** Weak duality: prices on edges and on classes of requests bound every flow. *)

From Pktref Require Export Paper.Section2.Flows.

Lemma sum_members {K} `{Comparable K} (f : K -> Z) l ks :
  NoDup ks -> (forall k, 0 <= f k) -> sum (fun k => Z.b2z (member k l) * f k) ks <= sum f l.
Proof.
  intros Hks Hf. induction l as [| x l IH]; [now rewrite sum_zero |].
  assert (Honce : count (same x) ks <= 1)
    by (apply count_unique; [easy | now intros ? ? _ _ <-%same_iff <-%same_iff]).
  apply (Z.mul_le_mono_nonneg_r _ _ _ (Hf x)) in Honce. rewrite Z.mul_1_l in Honce.
  cbn [sum]. rewrite <- (Z.add_le_mono _ _ _ _ Honce IH). unfold count.
  rewrite sum_scale, <- sum_add.
  apply sum_le. intros k _. change (member k (x :: l)) with (same k x || member k l).
  specialize (Hf k). destruct (same_spec x k) as [-> | Hother].
  - rewrite same_refl. destruct (member k l); cbn [orb Z.b2z]; lia.
  - now rewrite same_not by auto.
Qed.

Local Open Scope R_scope.

Lemma add_up_IZR {A} (f : A -> Z) l : add_up (fun x => IZR (f x)) l = IZR (sum f l).
Proof. induction l; [easy |]. cbn [add_up sum]. rewrite plus_IZR. lra. Qed.

Lemma add_up_incl {A} (f : A -> R) l :
  (forall x, 0 <= f x) -> NoDup l -> forall l', incl l l' -> add_up f l <= add_up f l'.
Proof.
  intros Hf. induction 1 as [| x l Hx _ IH]; intros l' Hl'; [now apply add_up_nonneg |].
  apply incl_cons_inv in Hl' as [(front & back & ->)%in_split Hl].
  specialize (IH (front ++ back)). rewrite add_up_app in *. cbn [add_up]. lapply IH; [lra |].
  intros y Hy. destruct (in_elt_inv _ _ _ _ (Hl y Hy)) as [-> |]; easy.
Qed.

(** If each path pays for the things that it needs, a flow pays at most for all of their room. *)
Lemma flow_pays {K} `{Comparable K} (needs : trip -> list K) (room price : K -> R) F :
  (forall k, 0 <= price k) -> (forall t, NoDup (needs t)) ->
  (forall k, chance F (fun t => member k (needs t)) <= room k) ->
  expect F (fun t => add_up price (needs t))
  <= add_up (fun k => room k * price k) (distinct (flat_map needs (outcomes F))).
Proof.
  intros Hprice Honce Hroom. set (all := distinct _).
  rewrite (expect_ext _ _
    (fun t => add_up (fun k => price k * indicator (member k (needs t))) all)).
  - rewrite expect_add_up. apply add_up_le. intros k _.
    rewrite expect_scale, Rmult_comm. apply Rmult_le_compat_r; [apply Hprice | apply Hroom].
  - intros t Ht.
    assert (Hall : incl (needs t) all) by (intros k Hk; apply in_distinct, in_flat_map; eauto).
    induction (Honce t) as [| k ks Hk _ IH].
    + rewrite (add_up_ext _ (fun _ => 0) all), add_up_const by (intros; cbn; lra). cbn. lra.
    + apply incl_cons_inv in Hall as [Hin Hall]. cbn [add_up]. rewrite (IH Hall).
      rewrite <- (Rmult_1_r (price k)), <- (add_up_one k all (distinct_NoDup _) Hin).
      rewrite <- add_up_scale, <- add_up_add. apply add_up_ext. intros x _.
      change (member x (k :: ks)) with (same x k || member x ks).
      destruct (same_spec k x) as [<- | Hother].
      * rewrite same_refl. destruct (member_spec k ks); [easy | cbn; lra].
      * rewrite same_not by auto. cbn. lra.
Qed.

(** Class [k] sends at most [most k], and pays a [fee] as well as its edges' prices. *)
Lemma weak_duality {K} `{Comparable K} (class : trip -> K) most fee price rs capacity F least :
  flow rs (fun _ => capacity) F ->
  (forall k, chance F (fun t => same (class t) k) <= most k) ->
  (forall k, 0 <= fee k) -> (forall e, 0 <= price e) ->
  (forall t, In t (outcomes F) -> least <= fee (class t) + add_up price (edges t)) ->
  exists ks es, NoDup ks /\ incl ks (map class (outcomes F)) /\ NoDup es /\
    least * mass F <= add_up (fun k => most k * fee k) ks + capacity * add_up price es.
Proof.
  intros HF Hmost Hfee Hprice Hleast. pose proof (flow_nonnegative _ _ _ HF) as Hsigns.
  exists (distinct (flat_map (fun t => [class t]) (outcomes F))).
  exists (distinct (flat_map edges (outcomes F))).
  repeat split; try apply distinct_NoDup.
  { intros k (t & Ht & [<- | []])%in_distinct%in_flat_map. now apply in_map. }
  apply Rle_trans with (expect F (fun t => add_up fee [class t] + add_up price (edges t))).
  { rewrite <- expect_const. apply expect_le; [easy |]. intros t ?%Hleast. cbn [add_up]. lra. }
  rewrite expect_add, <- add_up_scale. apply Rplus_le_compat.
  - apply (flow_pays (fun t => [class t])); [easy | now repeat constructor |].
    intros k. eapply Rle_trans, Hmost. apply chance_le; [easy |].
    intros t _ [-> | []]%member_iff. apply same_refl.
  - apply (flow_pays edges (fun _ => capacity)); [easy | intros; apply edges_NoDup | apply HF].
Qed.
