(** What a run of the flow solver does: its units fit, its rounds are few and its numbers small. *)

From Pktref Require Import Lib.Table.
From Pktref Require Export Paper.Polynomial.Flow.

Lemma doubled_power period n : doubled period n = 2 ^ (n / period).
Proof. apply Z.shiftl_1_l. Qed.

Lemma doubled_le period n n' : 0 < period -> n <= n' -> doubled period n <= doubled period n'.
Proof. intros. rewrite !doubled_power. now apply Z.pow_le_mono_r, Z.div_le_mono. Qed.

Lemma doubled_positive period n : 0 < period -> 0 <= n -> 1 <= doubled period n.
Proof. intros Hperiod Hn. exact (doubled_le period 0 n Hperiod Hn). Qed.

Lemma doubled_times period k : 0 < period -> doubled period (k * period) = 2 ^ k.
Proof. intros. rewrite doubled_power, Z.div_mul; lia. Qed.

Lemma doubled_below period n k : 0 < period -> doubled period n < 2 ^ k -> n < k * period.
Proof.
  intros Hperiod Hcheap. apply Z.nle_gt. intros Hfull%(doubled_le period); [| easy].
  rewrite doubled_times in Hfull; lia.
Qed.

Lemma length_bits_spec L : 0 < L -> 0 < length_bits L /\ L + 1 <= 2 ^ length_bits L <= 2 * L.
Proof.
  intros HL. unfold length_bits. pose proof (Z.log2_up_pos (L + 1)) as Hbits.
  destruct (Z.log2_up_spec (L + 1)) as [Hbelow Habove]; [lia |].
  pose proof (Z.pow_succ_r 2 (Z.pred (Z.log2_up (L + 1)))) as Hdouble.
  rewrite Z.succ_pred in Hdouble. lia.
Qed.

(** The tables count the units. *)
Definition tallied (s : filling) : Prop :=
  (forall e, load_of (edge_units s) e = count (uses e) (sent_units s)) /\
  forall j, units_of s j = class_size key j (sent_units s).

Lemma tallied_unfilled : tallied unfilled.
Proof. now split. Qed.

Lemma tallied_send t s : tallied s -> tallied (send_unit t s).
Proof.
  intros [Hedges Hrequests]. split; cbn [send_unit edge_units sent_units].
  - intros e. rewrite load_add_trip, count_cons, Hedges. lia.
  - intros j. unfold class_size in *. rewrite count_cons, <- Hrequests.
    unfold units_of at 1. cbn [send_unit request_units]. rewrite get_set. fold (units_of s j).
    destruct (same_spec (key t) j), (Z.eqb_spec (Z.of_nat j) (Z.of_nat (key t))); subst; lia.
Qed.

Section Run.
  Variables (parts gamma L : Z) (rs : demand) (js : list nat).
  Hypothesis parts_positive : 0 < parts.
  Hypothesis gamma_positive : 0 < gamma.
  Hypothesis L_positive : 0 < L.

  Let levels := 3 * length_bits L.
  Let D := flow_denominator parts L.

  (** * Prices, as the units alone determine them *)

  Definition price_after (P : list trip) (e : edge) : Z := doubled gamma (count (uses e) P).
  Definition fee_after (P : list trip) (j : nat) : Z := doubled parts (class_size key j P).
  Definition cost_after (P : list trip) (t : trip) : Z :=
    fee_after P (key t) + sum (price_after P) (edges t).

  Lemma price_after_positive P e : 1 <= price_after P e.
  Proof. now apply doubled_positive, count_nonneg. Qed.

  Lemma fee_after_positive P j : 1 <= fee_after P j.
  Proof. now apply doubled_positive, count_nonneg. Qed.

  Lemma cost_covers P t :
    fee_after P (key t) <= cost_after P t /\
    forall e, In e (edges t) -> price_after P e <= cost_after P t.
  Proof.
    assert (Hprice : forall e, 0 <= price_after P e)
      by (intros e; pose proof (price_after_positive P e); lia).
    pose proof (fee_after_positive P (key t)). unfold cost_after. split.
    - pose proof (sum_nonneg _ (edges t) (fun e _ => Hprice e)). lia.
    - intros e ?%(term_le_sum _ _ _ Hprice). lia.
  Qed.

  Lemma cost_rises P Q t : part P Q -> cost_after P t <= cost_after Q t.
  Proof.
    intros Hpart. apply Z.add_le_mono; [| apply sum_le; intros e _]; now apply doubled_le, Hpart.
  Qed.

  Lemma tallied_cost s t :
    tallied s -> request_fee parts s (key t) + sum (edge_price gamma s) (edges t)
                 = cost_after (sent_units s) t.
  Proof.
    intros [Hedges Hrequests]. unfold request_fee, edge_price. rewrite Hrequests.
    unfold cost_after. f_equal. apply sum_ext. intros. now rewrite Hedges.
  Qed.

  (** * Lists that grow by cheap units *)

  Definition short_path (t : trip) : Prop := serves rs t /\ size (word t) <= L.

  Inductive grows (threshold : Z) (P : list trip) : list trip -> Prop :=
  | grows_not : grows threshold P P
  | grows_by t Q :
    grows threshold P Q -> short_path t -> cost_after Q t < threshold -> grows threshold P (t :: Q).

  Lemma grows_on A A' P Q Q' : A <= A' -> grows A P Q -> grows A' Q Q' -> grows A' P Q'.
  Proof.
    intros HA Hfirst Hsecond. induction Hsecond; [| now constructor].
    induction Hfirst; constructor; easy || lia.
  Qed.

  Lemma grows_part A P Q : grows A P Q -> part P Q.
  Proof. intros Hgrows p. induction Hgrows; rewrite ?count_cons; lia. Qed.

  (** A full edge, or a full request, would cost the last threshold. *)
  Lemma grows_fits P :
    grows (2 ^ levels) [] P ->
    (forall t, In t P -> short_path t) /\
    (forall j, class_size key j P <= D) /\ forall e, count (uses e) P <= levels * gamma.
  Proof.
    pose proof (length_bits_spec L L_positive) as [Hbits _].
    induction 1 as [| t P _ (Hshort & Hrequests & Hedges) Ht Hcheap].
    { repeat split; try easy; intros; apply Z.mul_nonneg_nonneg; lia. }
    destruct (cost_covers P t) as [Hfee Hprice]. split; [intros u [<- |]; auto | split].
    - intros j. unfold class_size. rewrite count_cons.
      destruct (same_spec (key t) j) as [<- |]; [| apply Hrequests].
      enough (class_size key (key t) P < D) by (unfold class_size in *; lia).
      apply doubled_below; [easy |]. exact (Z.le_lt_trans _ _ _ Hfee Hcheap).
    - intros e. rewrite count_cons. destruct (uses e t) eqn:He; [| apply Hedges].
      enough (count (uses e) P < levels * gamma) by lia. apply uses_iff, Hprice in He.
      apply doubled_below; [easy |]. exact (Z.le_lt_trans _ _ _ He Hcheap).
  Qed.

  (** * The loops *)

  Definition priced_out (threshold : Z) (P : list trip) (j : nat) : Prop :=
    forall t, key t = j -> short_path t -> threshold <= cost_after P t.

  (** From [s] to [s'] only cheap units were sent, and at most [n] searches sent nothing. *)
  Record advances (threshold n : Z) (s s' : filling) : Prop := {
    advances_tallied : tallied s';
    advances_grows : grows threshold (sent_units s) (sent_units s');
    advances_searches :
      searches s' - size (sent_units s') <= searches s - size (sent_units s) + n;
  }.

  Lemma advances_not A n s : 0 <= n -> tallied s -> advances A n s s.
  Proof. split; [easy | constructor | lia]. Qed.

  Lemma advances_on A A' n n' total s s' s'' :
    advances A n s s' -> advances A' n' s' s'' -> A <= A' -> n + n' <= total ->
    advances A' total s s''.
  Proof. intros [] [] ? ?. split; [easy | eapply grows_on; eassumption | lia]. Qed.

  Lemma send_while_cheap_spec A j r :
    A <= 2 ^ levels -> rs j = Some r -> 0 <= distance r <= L ->
    forall fuel s, tallied s -> D <= Z.of_nat fuel + class_size key j (sent_units s) ->
    let s' := send_while_cheap parts gamma L fuel A j r s in
    advances A 1 s s' /\ priced_out A (sent_units s') j.
  Proof.
    intros HA Hr Hdistance.
    induction fuel as [| fuel IH]; intros s Hs Hfuel; cbn [send_while_cheap].
    { split; [now apply advances_not |]. intros t <- _.
      rewrite HA, <- (proj1 (cost_covers _ t)), <- (doubled_times parts) by easy.
      now apply doubled_le. }
    destruct (cheapest_path_true (edge_price gamma s) L (origin_of r) _ Hdistance)
      as (Hleads & Hlength & Hcost).
    set (q := cheapest_path _ _ _ _) in *. destruct (Z.ltb_spec (request_fee parts s j + fst q) A).
    - set (t := Trip j (origin_of r) (snd q)).
      assert (Hsend : advances A 0 s (send_unit t (count_search s))).
      { split; [now apply tallied_send | | cbn [send_unit count_search searches sent_units];
                                           rewrite size_cons; lia].
        apply grows_by; [constructor | split; [exists r | easy] |].
        - unfold distance in Hleads. cbn in Hleads. now rewrite Zplus_minus in Hleads.
        - cbn [count_search sent_units]. rewrite <- tallied_cost by easy. now rewrite Hcost in *. }
      destruct (IH (send_unit t (count_search s))) as [Hrest Hout]; [apply Hsend | |].
      + unfold class_size in *. cbn [send_unit count_search sent_units].
        rewrite count_cons, same_refl. lia.
      + split; [now apply (advances_on _ _ _ _ _ _ _ _ Hsend Hrest) | easy].
    - split; [split; [easy | constructor | cbn; lia] |]. intros t <- [Hserves Hshort].
      cbn [count_search sent_units]. rewrite <- tallied_cost by easy.
      pose proof (cheapest_path_least (edge_price gamma s) rs L t Hserves Hshort) as Hleast.
      apply serves_spec in Hserves as (r' & Hr' & Horigin & Hrise).
      replace r' with r in * by congruence. rewrite Horigin, Hrise in Hleast. fold q in Hleast. lia.
  Qed.

  Lemma fill_request_spec A s j :
    A <= 2 ^ levels -> tallied s ->
    let s' := fill_request parts gamma L rs A s j in
    advances A 1 s s' /\ priced_out A (sent_units s') j.
  Proof.
    intros HA Hs. unfold fill_request.
    destruct (rs j) as [r |] eqn:Hr; [destruct (_ && _) eqn:Hreach |].
    - apply send_while_cheap_spec; try easy; [lia |].
      assert (0 <= class_size key j (sent_units s)) by apply count_nonneg. lia.
    - split; [now apply advances_not |]. intros t <- [(r' & Hr' & _ & Hrise)%serves_spec Hshort].
      replace r' with r in * by congruence. pose proof (forwards_range (word t)).
      unfold rise in Hrise. lia.
    - split; [now apply advances_not |]. intros t <- [(r & ? & _) _]. congruence.
  Qed.

  Lemma phase_spec A : A <= 2 ^ levels -> forall ks s, tallied s ->
    let s' := fold_left (fill_request parts gamma L rs A) ks s in
    advances A (size ks) s s' /\ forall j, In j ks -> priced_out A (sent_units s') j.
  Proof.
    intros HA. induction ks as [| k ks IH]; intros s Hs; cbn [fold_left].
    { split; [now apply advances_not | easy]. }
    destruct (fill_request_spec A s k HA Hs) as [Hfirst Hk].
    destruct (IH _ (advances_tallied _ _ _ _ Hfirst)) as [Hrest Hks]. split.
    - apply (advances_on _ _ _ _ _ _ _ _ Hfirst Hrest); now rewrite ?size_cons.
    - intros j [<- | Hj]; [| now apply Hks]. intros t Hkey Ht. rewrite (Hk t Hkey Ht) at 1.
      eapply cost_rises, grows_part, Hrest.
  Qed.

  Lemma threshold_doubles k : phase_threshold L (S k) = 2 * phase_threshold L k.
  Proof.
    pose proof (length_bits_spec L L_positive) as [Hbits _].
    unfold phase_threshold. rewrite <- Z.pow_succ_r by lia. f_equal. lia.
  Qed.

  Lemma threshold_range k :
    Z.of_nat k <= 2 * length_bits L -> 0 <= phase_threshold L k <= 2 ^ levels.
  Proof. intros Hk. split; [now apply Z.pow_nonneg | apply Z.pow_le_mono_r; lia]. Qed.

  Lemma phases_advance k :
    Z.of_nat k <= 2 * length_bits L ->
    advances (phase_threshold L k) (Z.of_nat k * size js) unfilled
             (after_phases parts gamma L rs js k).
  Proof.
    induction k as [| k IH]; intros Hk; [now apply advances_not, tallied_unfilled |].
    pose proof (threshold_range _ Hk) as Hrange. specialize (IH ltac:(lia)).
    eapply advances_on; [apply IH | apply phase_spec; [easy | apply IH] | | lia].
    rewrite threshold_doubles in *. lia.
  Qed.

  Lemma filled_advances :
    advances (2 ^ levels) (2 * length_bits L * size js) unfilled (filled parts gamma L rs js).
  Proof.
    pose proof (length_bits_spec L L_positive) as [Hbits _].
    pose proof (phases_advance (Z.to_nat (2 * length_bits L)) ltac:(lia)) as Hrun.
    unfold phase_threshold in Hrun. rewrite Z2Nat.id in Hrun by lia.
    now replace levels with (length_bits L + 2 * length_bits L) by lia.
  Qed.

  Lemma unit_flow_fits :
    let P := unit_flow parts gamma L rs js in
    (forall t, In t P -> short_path t) /\
    (forall j, class_size key j P <= D) /\ forall e, count (uses e) P <= levels * gamma.
  Proof. apply grows_fits, filled_advances. Qed.

  (** * Rounds and numbers *)

  Hypothesis all_listed : forall j, rs j <> None -> In j js.

  Lemma unit_flow_size : size (unit_flow parts gamma L rs js) <= size js * D.
  Proof.
    destruct unit_flow_fits as (Hshort & Hrequests & _).
    rewrite size_count, (count_some _ (fun j t => same (key t) j) _ js), <- sum_const.
    - apply sum_le. intros j _. apply Hrequests.
    - intros t [(r & Hr & _) _]%Hshort _. exists (key t).
      split; [apply all_listed; congruence | apply same_refl].
  Qed.

  Lemma flow_rounds_bounded :
    flow_rounds parts gamma L rs js <= size js * (3 * parts + 2) * length_bits L.
  Proof.
    pose proof (advances_searches _ _ _ _ filled_advances) as Hsearches.
    pose proof unit_flow_size as Hsize. unfold flow_rounds, unit_flow, D, flow_denominator in *.
    change (searches unfilled - _) with 0 in Hsearches. lia.
  Qed.

  Lemma last_threshold_small : 2 ^ levels <= (2 * L) ^ 3.
  Proof.
    destruct (length_bits_spec L L_positive) as [Hbits Hpower].
    unfold levels. rewrite Z.mul_comm, Z.pow_mul_r by lia. apply Z.pow_le_mono_l. lia.
  Qed.

  (** Only [send_unit] writes to the tables, so those of any moment are a replay of the units sent
      until then. None of these bounds mentions gamma or a release. *)
  Lemma flow_numbers_small later earlier :
    unit_flow parts gamma L rs js = later ++ earlier ->
    let s := fold_right send_unit unfilled earlier in
    (forall j, 0 <= units_of s j <= D /\ 1 <= request_fee parts s j <= (2 * L) ^ 3) /\
    (forall e, 0 <= load_of (edge_units s) e <= size js * D /\
               1 <= edge_price gamma s e <= (2 * L) ^ 3) /\
    forall hops waits v q,
      Z.of_nat (hops + waits) <= L -> In q (quotes (edge_price gamma s) hops waits v) ->
      size (snd q) <= L /\ 0 <= fst q <= L * (2 * L) ^ 3.
  Proof.
    intros Hsplit s. destruct unit_flow_fits as (_ & Hrequests & Hedges).
    assert (tallied s /\ sent_units s = earlier) as [[Hloads Hunits] Hsent].
    { clear. induction earlier as [| t P [? E]]; [split; [apply tallied_unfilled | easy] |].
      split; [now apply tallied_send | exact (f_equal (cons t) E)]. }
    assert (Hpart : forall p,
      0 <= count p (sent_units s) <= count p (unit_flow parts gamma L rs js)).
    { intros p. rewrite Hsent, Hsplit, count_app.
      pose proof (count_nonneg p later). pose proof (count_nonneg p earlier). lia. }
    assert (Hsmall : forall period n,
      0 < period -> 0 <= n <= levels * period -> 1 <= doubled period n <= (2 * L) ^ 3).
    { intros period n Hperiod Hn. split; [now apply doubled_positive |].
      rewrite <- last_threshold_small, <- (doubled_times period) by easy. now apply doubled_le. }
    assert (Hprice : forall e, 1 <= edge_price gamma s e <= (2 * L) ^ 3).
    { intros e. apply Hsmall; [easy |]. rewrite Hloads, <- (Hedges e). apply Hpart. }
    split; [| split].
    - intros j. assert (0 <= units_of s j <= D) by (rewrite Hunits, <- (Hrequests j); apply Hpart).
      split; [easy | now apply Hsmall].
    - intros e. split; [| apply Hprice]. rewrite Hloads, <- unit_flow_size, size_count.
      split; [apply Hpart |]. rewrite (proj2 (Hpart _)). now apply count_le.
    - intros hops waits v q Hlength [Hsize Hcost]%(quotes_small _ ((2 * L) ^ 3)).
      + repeat split; [lia | easy |]. rewrite (proj2 Hcost). apply Z.mul_le_mono_nonneg_r; lia.
      + intros e. specialize (Hprice e). lia.
  Qed.
End Run.
