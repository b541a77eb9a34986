(** The flow solver's result is within a factor 3 of every flow.

    After a phase, the rises in price are a dual solution, and they are worth no more than the units
    have paid. So what was paid doubles with the threshold, and each phase must send half as many
    units as the best flow has. *)

From Pktref Require Export Paper.Polynomial.FlowRun Paper.Section2.WeakDuality Lib.Numbers.

(** What the first [n] units pay for one edge, or for their request. *)
Definition paid_by (period n : Z) : Z := doubled period n * (period + n mod period) - period.

Lemma paid_by_one_more period n :
  0 < period -> 0 <= n -> paid_by period (n + 1) = paid_by period n + doubled period n.
Proof.
  intros Hperiod Hn. unfold paid_by. rewrite !doubled_power.
  pose proof (Z.div_mod n period) as Hsplit. pose proof (Z.mod_pos_bound n period Hperiod) as Hrest.
  destruct (Z.eq_dec (n mod period + 1) period) as [Hlast | Hnot].
  - rewrite <- (Z.div_unique (n + 1) period (Z.succ (n / period)) 0) by lia.
    rewrite <- (Z.mod_unique (n + 1) period (Z.succ (n / period)) 0) by lia.
    rewrite Z.pow_succ_r by now apply Z.div_pos.
    replace (n mod period) with (period - 1) by lia. ring.
  - rewrite <- (Z.div_unique (n + 1) period (n / period) (n mod period + 1)) by lia.
    rewrite <- (Z.mod_unique (n + 1) period (n / period) (n mod period + 1)) by lia. ring.
Qed.

Lemma paid_by_covers_rise period n :
  0 < period -> 0 <= n -> (doubled period n - 1) * period <= paid_by period n.
Proof.
  intros Hperiod Hn. pose proof (doubled_positive period n Hperiod Hn).
  pose proof (Z.mod_pos_bound n period Hperiod). unfold paid_by.
  pose proof (Z.mul_nonneg_nonneg (doubled period n) (n mod period)). lia.
Qed.

(** One more unit pays only for what it needs. *)
Lemma paid_by_next {K} `{Comparable K} period (load load' : K -> Z) needs ks :
  0 < period -> NoDup ks -> (forall k, 0 <= load k) ->
  (forall k, load' k = Z.b2z (member k needs) + load k) ->
  sum (fun k => paid_by period (load' k)) ks
  <= sum (fun k => doubled period (load k)) needs + sum (fun k => paid_by period (load k)) ks.
Proof.
  intros Hperiod Hks Hload Hnext.
  assert (Hprice : forall k, 0 <= doubled period (load k))
    by (intros k; now rewrite <- doubled_positive).
  etransitivity; [| apply Z.add_le_mono_r, (sum_members _ needs ks Hks Hprice)].
  rewrite <- sum_add. apply sum_le. intros k _.
  rewrite Hnext. destruct (member k needs); [| easy].
  rewrite Z.add_comm, paid_by_one_more by easy. lia.
Qed.

Definition as_fractions (D : Z) (P : list trip) : weighted trip := scaled (/ IZR D) (as_flow P).

Lemma outcomes_as_fractions D P : outcomes (as_fractions D P) = P.
Proof. unfold as_fractions, scaled, outcomes, as_flow. now rewrite !map_map, map_id. Qed.

Lemma chance_as_fractions D P test :
  chance (as_fractions D P) test = (IZR (count test P) / IZR D)%R.
Proof.
  rewrite <- chance_as_flow. unfold chance, as_fractions. rewrite expect_scaled. apply Rmult_comm.
Qed.

Lemma mass_as_fractions D P : mass (as_fractions D P) = (IZR (size P) / IZR D)%R.
Proof. rewrite size_count. apply (chance_as_fractions D P (fun _ => true)). Qed.

Section Share.
  Variables (parts gamma L : Z) (rs : demand) (js : list nat).
  Hypothesis parts_positive : 0 < parts.
  Hypothesis gamma_positive : 0 < gamma.
  Hypothesis L_positive : 0 < L.

  Fixpoint paid_in_all (P : list trip) : Z :=
    match P with [] => 0 | t :: before => cost_after parts gamma before t + paid_in_all before end.

  Lemma paid_below_threshold A P Q :
    grows parts gamma L rs A P Q -> paid_in_all Q - paid_in_all P <= A * (size Q - size P).
  Proof. induction 1; cbn [paid_in_all]; rewrite ?size_cons; lia. Qed.

  Lemma rises_are_paid P ks es :
    NoDup ks -> NoDup es ->
    sum (fun j => fee_after parts P j - 1) ks * parts +
    sum (fun e => price_after gamma P e - 1) es * gamma <= paid_in_all P.
  Proof.
    intros Hks Hes. rewrite !sum_scale.
    transitivity (sum (fun j => paid_by parts (class_size key j P)) ks +
                  sum (fun e => paid_by gamma (count (uses e) P)) es).
    { apply Z.add_le_mono; apply sum_le; intros; now apply paid_by_covers_rise, count_nonneg. }
    induction P as [| t P IH].
    { assert (Hnothing : forall period, paid_by period 0 = 0)
        by (intros; change (1 * (period + 0) - period = 0); lia).
      rewrite !sum_zero; [easy | |]; intros; apply Hnothing. }
    etransitivity; [apply Z.add_le_mono |].
    - apply (paid_by_next parts (fun j => class_size key j P) _ [key t]);
        [easy | easy | intros; apply count_nonneg |].
      intros j. unfold class_size. rewrite count_cons. cbn [member existsb].
      destruct (same_spec (key t) j), (same_spec j (key t)); easy || congruence.
    - apply (paid_by_next gamma (fun e => count (uses e) P) _ (edges t));
        [easy | easy | intros; apply count_nonneg | easy].
    - cbn [paid_in_all sum]. unfold cost_after, fee_after, price_after. lia.
  Qed.

  Local Open Scope R_scope.

  Let D := flow_denominator parts L.
  Let capacity := IZR gamma / IZR parts.

  Lemma denominator_positive : 0 < IZR D.
  Proof.
    pose proof (length_bits_spec L L_positive). apply IZR_lt, Z.mul_pos_pos; lia.
  Qed.

  Lemma unit_flow_feasible room :
    capacity <= room ->
    let G := as_fractions D (unit_flow parts gamma L rs js) in
    flow rs (fun _ => room) G /\ within L (outcomes G).
  Proof.
    intros Hroom G. pose proof denominator_positive as HD. pose proof (IZR_lt _ _ parts_positive).
    destruct (unit_flow_fits parts gamma L rs js) as (Hshort & Hrequests & Hedges); try easy.
    unfold G. split; [split |]; rewrite ?outcomes_as_fractions.
    - intros w t (? & [= <- _] & (? & <- & _)%in_map_iff)%in_map_iff.
      apply Rinv_0_lt_compat in HD. cbn [fst]. lra.
    - apply Hshort.
    - intros j. unfold amount. rewrite chance_as_fractions. apply div_le; [easy |].
      rewrite Rmult_1_l. apply IZR_le, Hrequests.
    - intros e. unfold flow_on. rewrite chance_as_fractions. eapply Rle_trans, Hroom.
      apply div_le; [easy |]. eapply Rle_trans; [apply IZR_le, Hedges |].
      unfold capacity, D, flow_denominator. rewrite !mult_IZR. apply Req_le. field. lra.
    - intros t. apply Hshort.
  Qed.

  Hypothesis all_listed : forall j, rs j <> None -> In j js.

  Variable best : weighted trip.
  Hypothesis best_flow : flow rs (fun _ => capacity) best.
  Hypothesis best_short : within L (outcomes best).

  Let best_units := IZR parts * mass best.
  Let starting_cost := IZR (phase_threshold L 0).

  Lemma payments_bound_best A P :
    (forall j, In j js -> priced_out parts gamma L rs A P j) ->
    (IZR A - starting_cost) * best_units <= IZR (paid_in_all P).
  Proof.
    intros Hout. pose proof (IZR_lt _ _ parts_positive) as Hparts.
    destruct (weak_duality key (fun _ => 1) (fun j => IZR (fee_after parts P j - 1))
                (fun e => IZR (price_after gamma P e - 1)) _ _ _ (IZR A - starting_cost) best_flow)
      as (ks & es & Hks & _ & Hes & Hbound).
    - apply best_flow.
    - intros j. now apply IZR_le, Zle_minus_le_0, fee_after_positive.
    - intros e. now apply IZR_le, Zle_minus_le_0, price_after_positive.
    - intros t Ht. pose proof (flow_serves _ _ _ best_flow t Ht) as Hserves.
      pose proof (best_short t Ht) as Hshort.
      assert (Hcost : (A <= cost_after parts gamma P t)%Z).
      { apply (Hout (key t)); [| easy | easy]. destruct Hserves as (r & ? & _).
        apply all_listed. congruence. }
      unfold starting_cost. rewrite add_up_IZR, <- minus_IZR, <- plus_IZR. apply IZR_le.
      change (fun e => _ - 1)%Z with (fun e => price_after gamma P e + -1)%Z.
      rewrite sum_add, sum_const. unfold edges at 2. rewrite size_edges_from.
      pose proof (length_bits_spec L L_positive). unfold phase_threshold, cost_after in *.
      rewrite Z.add_0_r. lia.
    - eapply Rle_trans; [| apply IZR_le, (rises_are_paid P ks es Hks Hes)].
      rewrite add_up_scale, !add_up_IZR in Hbound. rewrite plus_IZR, !mult_IZR.
      apply (Rmult_le_compat_l (IZR parts)) in Hbound; [| lra]. unfold best_units.
      replace (IZR gamma) with (IZR parts * capacity) by (unfold capacity; field; lra). lra.
  Qed.

  Lemma phases_gain k :
    (Z.of_nat k <= 2 * length_bits L)%Z ->
    let P := sent_units (after_phases parts gamma L rs js k) in
    let A := IZR (phase_threshold L k) in
    (A - starting_cost) * best_units <= IZR (paid_in_all P) /\
    IZR (paid_in_all P) + (INR k * A / 2 - A + starting_cost) * best_units <= A * IZR (size P).
  Proof.
    induction k as [| k IH]; intros Hk.
    { cbn [after_phases unfilled sent_units paid_in_all INR]. fold starting_cost. cbn. lra. }
    destruct IH as [Hbound Hgain]; [lia |].
    destruct (phase_spec parts gamma L rs) with (A := phase_threshold L (S k)) (ks := js)
      (s := after_phases parts gamma L rs js k) as [[_ Hpaid%paid_below_threshold _] Hout];
      [easy .. | now apply threshold_range | apply phases_advance; easy || lia |].
    split; [now apply payments_bound_best |]. cbn [after_phases]. apply IZR_le in Hpaid.
    set (Q := sent_units (fold_left _ _ _)) in *.
    rewrite threshold_doubles, ?mult_IZR, ?minus_IZR, ?S_INR in * by easy. lra.
  Qed.

  Lemma unit_flow_third : mass best <= 3 * mass (as_fractions D (unit_flow parts gamma L rs js)).
  Proof.
    pose proof (length_bits_spec L L_positive) as [Hbits _].
    destruct (phases_gain (Z.to_nat (2 * length_bits L))) as [Hbound Hgain]; [lia |].
    change (sent_units _) with (unit_flow parts gamma L rs js) in *.
    rewrite INR_IZR_INZ, Z2Nat.id, mult_IZR in Hgain by lia.
    set (A := IZR (phase_threshold L (Z.to_nat _))) in *.
    assert (HA : 0 < A) by (apply IZR_lt, Z.pow_pos_nonneg; lia).
    enough (mass best / 3 <= mass (as_fractions D (unit_flow parts gamma L rs js))) by lra.
    rewrite mass_as_fractions. apply le_div; [apply denominator_positive |].
    apply (Rmult_le_reg_l A); [easy |]. unfold D, flow_denominator, best_units in *.
    rewrite !mult_IZR. lra.
  Qed.
End Share.

Local Open Scope R_scope.

(** Every lambda in use lies between 1/16 and 1/15, so filling gamma / 16 loses little more. *)
Lemma unit_flow_near_best gamma L rs js capacity :
  (0 < gamma)%Z -> (0 < L)%Z -> (forall j, rs j <> None -> In j js) ->
  IZR gamma / 16 <= capacity <= IZR gamma / 15 ->
  let G := as_fractions (flow_denominator 16 L) (unit_flow 16 gamma L rs js) in
  flow rs (fun _ => capacity) G /\ within L (outcomes G) /\
  forall G', flow rs (fun _ => capacity) G' -> within L (outcomes G') -> 5 / 16 * mass G' <= mass G.
Proof.
  intros Hgamma HL Hlisted Hcapacity G. apply and_assoc. split; [now apply unit_flow_feasible |].
  intros G' Hflow Hshort.
  enough (Hthird : mass (scaled (15 / 16) G') <= 3 * mass G)
    by (rewrite mass_scaled in Hthird; lra).
  apply unit_flow_third; rewrite ?outcomes_scaled; try easy.
  eapply flow_scaled, Hflow; intros; lra.
Qed.
