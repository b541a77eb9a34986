(** The prices that the audit of a run checks prove that its flow is [near_best].

    [audited_bound] is the audit's formula: the edges' capacity is worth only so much, and it goes
    furthest on the cheapest requests. *)

From Coq Require Import Sorted.
From Pktref Require Export Paper.Section2.Cheapest Paper.Section2.WeakDuality
  Paper.Section5.Algorithm.
Local Open Scope R_scope.

Section Knapsack.
  Context {K : Type} (cost most : K -> R).

  Fixpoint affordable (budget : R) (ks : list K) : R :=
    match ks with
    | [] => 0
    | k :: rest =>
      if at_most (most k * cost k) budget
      then most k + affordable (budget - most k * cost k) rest
      else budget / cost k
    end.

  (** The knapsack has a dual solution: [rate] is what the last of the budget buys. *)
  Lemma affordable_dual ks :
    (forall k, 0 <= most k) -> StronglySorted (fun k k' => cost k <= cost k') ks ->
    forall budget, 0 <= budget -> exists rate, 0 <= rate /\
      (forall low, (forall k, In k ks -> low <= cost k) -> rate * low <= 1) /\
      add_up (fun k => most k * Rmax 0 (1 - rate * cost k)) ks + rate * budget
      = affordable budget ks.
  Proof.
    intros Hmost. induction 1 as [| k ks _ IH Hfirst]; intros budget Hbudget.
    { exists 0. cbn. repeat split; intros; lra. }
    rewrite Forall_forall in Hfirst. cbn [affordable].
    destruct (at_most_spec (most k * cost k) budget) as [Hfits | Hover].
    - destruct (IH (budget - most k * cost k)) as (rate & Hrate & Hlow & <-); [lra |].
      exists rate. repeat split; [easy | auto with datatypes |].
      specialize (Hlow _ Hfirst). cbn [add_up]. rewrite Rmax_right; lra.
    - assert (Hcost : 0 < cost k) by (specialize (Hmost k); nra).
      exists (/ cost k). repeat split; [now apply Rlt_le, Rinv_0_lt_compat | |].
      + intros low Hlow. rewrite Rmult_comm. apply div_le; [easy |].
        rewrite Rmult_1_l. apply Hlow. now left.
      + rewrite (add_up_ext _ (fun _ => 0)), add_up_const; [lra |]. intros k' Hk'.
        assert (1 <= cost k' / cost k)
          by (apply le_div; [easy | destruct Hk' as [<- | ?%Hfirst]; lra]).
        rewrite Rmax_left; lra.
  Qed.
End Knapsack.

(** Identical requests, with one origin and one distance, count as one kind. *)
Definition request_kind := (vertex * Z)%type.
Definition kind_of (r : request) : request_kind := (origin_of r, distance r).

Section Audit.
  Variables (rs : demand) (js : list nat) (L : Z) (capacity : R).
  Variables (prices : list (edge * Z)) (kinds : list request_kind).

  Definition listed_price (e : edge) : Z := sum (fun p => Z.b2z (same (fst p) e) * snd p)%Z prices.

  Definition kind_cost (k : request_kind) : R :=
    IZR (fst (cheapest_path listed_price L (fst k) (snd k))).

  Definition copies_of (k : request_kind) : list nat :=
    filter (fun j => same (option_map kind_of (rs j)) (Some k)) js.

  (** Two edges leave an origin. *)
  Definition kind_limit (k : request_kind) : R := Rmin (IZR (size (copies_of k))) (2 * capacity).

  Definition audited_bound : R :=
    affordable kind_cost kind_limit (capacity * IZR (sum snd prices)) kinds.

  (** No price is negative, and the kinds within reach are listed, the cheapest first. *)
  Record audited : Prop := {
    audited_requests : forall j r, rs j = Some r -> In j js /\ (0 < distance r)%Z;
    audited_signs : forall p, In p prices -> (0 <= snd p)%Z;
    audited_kinds : every rs (fun r => (distance r <= L)%Z -> In (kind_of r) kinds);
    audited_order : StronglySorted (fun k k' => kind_cost k <= kind_cost k') kinds;
  }.

  Hypothesis Haudited : audited.

  Lemma listed_price_nonneg e : (0 <= listed_price e)%Z.
  Proof. apply sum_nonneg. intros p ?%(audited_signs Haudited). apply Z.mul_nonneg_nonneg; lia. Qed.

  Lemma listed_prices_total es : NoDup es -> (sum listed_price es <= sum snd prices)%Z.
  Proof.
    intros Hes. unfold listed_price. rewrite sum_swap. apply sum_le.
    intros p Hsign%(audited_signs Haudited). rewrite <- sum_scale.
    rewrite <- (Z.mul_1_l (snd p)) at 2. apply Z.mul_le_mono_nonneg_r; [easy |].
    apply (count_unique (same (fst p))); [easy | now intros ? ? _ _ <-%same_iff <-%same_iff].
  Qed.

  Variable F : weighted trip.
  Hypothesis Hflow : flow rs (fun _ => capacity) F.
  Hypothesis Hshort : within L (outcomes F).

  Let kind_served (t : trip) : request_kind := (origin t, rise t).

  Lemma served_request t :
    In t (outcomes F) -> exists r, rs (key t) = Some r /\ kind_served t = kind_of r.
  Proof.
    intros (r & Hr & Horigin & Hrise)%(flow_serves _ _ _ Hflow)%serves_spec.
    exists r. unfold kind_served. now rewrite Horigin, Hrise.
  Qed.

  Lemma kind_limit_holds k : chance F (fun t => same (kind_served t) k) <= kind_limit k.
  Proof.
    pose proof (flow_nonnegative _ _ _ Hflow) as Hsigns. apply Rmin_glb.
    - eapply Rle_trans;
        [apply (chance_some F _ (fun j t => same (key t) j) (copies_of k) Hsigns) |].
      + intros t (r & Hr & ->)%served_request <-%same_iff. exists (key t).
        split; [apply filter_In | apply same_refl]. rewrite Hr, same_iff.
        split; [eapply (audited_requests Haudited), Hr | easy].
      + rewrite <- (Rmult_1_r (IZR _)), <- add_up_const. apply add_up_le. intros. apply Hflow.
    - apply (flow_through _ F [Edge (fst k) Store; Edge (fst k) Forward]); [easy | apply Hflow |].
      intros t (r & [_ Hfar]%(audited_requests Haudited) & [= _ Hrise])%served_request <-%same_iff.
      rewrite <- Hrise in Hfar. unfold rise in Hfar. setoid_rewrite uses_iff. unfold edges.
      destruct (word t) as [| a w]; [easy |]. exists (Edge (origin t) a). destruct a; cbn; auto.
  Qed.

  Lemma audited_bound_holds : mass F <= audited_bound.
  Proof.
    pose proof (flow_nonnegative _ _ _ Hflow) as Hsigns.
    assert (Hcapacity : 0 <= capacity).
    { eapply Rle_trans, (flow_fits _ _ _ Hflow (Edge (Vertex 0 0) Store)).
      now apply chance_nonneg. }
    assert (Hlimit : forall k, 0 <= kind_limit k).
    { intros k. eapply Rle_trans, kind_limit_holds. now apply chance_nonneg. }
    unfold audited_bound.
    destruct (affordable_dual kind_cost kind_limit kinds Hlimit (audited_order Haudited)
                (capacity * IZR (sum snd prices))) as (rate & Hrate & _ & <-).
    { apply Rmult_le_pos, IZR_le, sum_nonneg, Haudited. easy. }
    set (fee := fun k => Rmax 0 (1 - rate * kind_cost k)).
    destruct (weak_duality kind_served kind_limit fee (fun e => rate * IZR (listed_price e))
                _ _ _ 1 Hflow kind_limit_holds) as (ks & es & Hks & Hserved & Hes & Hbound).
    - intros k. apply Rmax_l.
    - intros e. now apply Rmult_le_pos, IZR_le, listed_price_nonneg.
    - intros t Ht. rewrite add_up_scale, add_up_IZR.
      assert (rate * kind_cost (kind_served t) <= rate * IZR (sum listed_price (edges t))).
      { apply Rmult_le_compat_l, IZR_le, (cheapest_path_least _ rs); auto. now apply Hflow. }
      pose proof (Rmax_r 0 (1 - rate * kind_cost (kind_served t))). unfold fee. lra.
    - rewrite Rmult_1_l, add_up_scale, add_up_IZR in Hbound.
      apply (Rle_trans _ _ _ Hbound), Rplus_le_compat.
      + apply add_up_incl; [intros k; apply Rmult_le_pos, Rmax_l; apply Hlimit | easy |].
        intros k (t & <- & Ht)%Hserved%in_map_iff. destruct (served_request t Ht) as (r & Hr & E).
        rewrite E. apply (audited_kinds Haudited _ _ Hr). injection E as _ <-.
        rewrite <- (Hshort t Ht). apply forwards_range.
      + rewrite <- !Rmult_assoc, (Rmult_comm rate).
        apply Rmult_le_compat_l; [now apply Rmult_le_pos | now apply IZR_le, listed_prices_total].
  Qed.
End Audit.

Lemma audited_near_best {tune : tuning} rs js gamma L prices kinds F :
  bounded_flow rs gamma L F -> audited rs js L prices kinds ->
  (1 - epsilon) * audited_bound rs js L (flow_capacity gamma) prices kinds <= mass F ->
  near_best rs gamma L F.
Proof.
  intros HF Haudited Hclose. split; [easy |]. intros F' [Hflow Hshort].
  eapply Rle_trans, Hclose. apply Rmult_le_compat_l; [pose proof epsilon_range; lra |].
  now apply audited_bound_holds.
Qed.
