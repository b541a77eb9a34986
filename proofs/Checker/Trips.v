(** Cheapest routes by columns: their recurrence, and which columns can be left out. *)

From Coq Require Import Lia Bool.
From Pktref Require Import Spec.Certificate Lib.Least Duality.Bound Checker.Lanes.

Definition waits_on_the_way (i : instance) : bool :=
  match waiting i with Anywhere => true | AtSource => false end.

Section Trips.
  Variables (i : instance) (c : certificate) (offset : Z -> Z).

  Definition toll (a : action) (v x : Z) : Z := price c (move_at offset a v x).
  Definition has_buffer (v : Z) : bool := 0 <? Z.of_N (buffer i v).
  Definition link_open (v x : Z) : bool := 0 <? Z.of_N (capacity_at i v (x + offset v)).

  (** [way_home home last waits v x p]: for the price [p], a packet at node [v] in column [x] can be
      [home] by column [last]. [waits] says whether it may wait where it is. *)
  Inductive way_home (home last : Z) : bool -> Z -> Z -> Z -> Prop :=
  | by_arriving waits x : x <= last -> way_home home last waits home x 0
  | by_forwarding waits v x p :
      v <> home -> link_open v x = true -> way_home home last (waits_on_the_way i) (v + 1) x p ->
      way_home home last waits v x (toll Forward v x + p)
  | by_storing v x p :
      v <> home -> has_buffer v = true -> way_home home last true v (x + 1) p ->
      way_home home last true v x (toll Store v x + p).

  Lemma trip_within home last waits v x p :
    way_home home last waits v x p -> v <= home /\ x <= last.
  Proof. induction 1; lia. Qed.

  Lemma more_time home last last' waits v x p :
    last <= last' -> way_home home last waits v x p -> way_home home last' waits v x p.
  Proof. induction 2; constructor; trivial. lia. Qed.

  (** * The recurrence *)

  Lemma least_outside home last waits v x :
    home < v \/ last < x -> least (way_home home last waits v x) None.
  Proof. intros Hout p Htrip%trip_within. lia. Qed.

  Lemma least_at_home home last waits x :
    x <= last -> least (way_home home last waits home x) (Some 0).
  Proof. split; [now constructor |]. now inversion 1. Qed.

  Lemma least_if (test : bool) (P : Z -> Prop) n a :
    least P a ->
    least (fun p => test = true /\ exists q, P q /\ p = n + q)
          (if test then add_cost n a else None).
  Proof.
    intros H. destruct test; [| now intros p []]. eapply least_iff; [apply least_plus, H | tauto].
  Qed.

  Lemma least_leaving home last v x above :
    v <> home -> least (way_home home last (waits_on_the_way i) (v + 1) x) above ->
    least (way_home home last false v x)
          (if link_open v x then add_cost (toll Forward v x) above else None).
  Proof.
    intros Hv Habove. eapply least_iff; [apply least_if, Habove |]. intros p. split.
    - intros (Hopen & q & Hq & ->). now constructor.
    - inversion 1; subst; [easy | eauto].
  Qed.

  Lemma least_waiting home last v x leaving later :
    v <> home ->
    least (way_home home last false v x) leaving ->
    least (way_home home last true v (x + 1)) later ->
    least (way_home home last true v x)
          (lesser leaving (if has_buffer v then add_cost (toll Store v x) later else None)).
  Proof.
    intros Hv Hleaving Hlater. eapply least_iff.
    - apply least_union; [apply Hleaving | apply least_if, Hlater].
    - intros p. split.
      + intros [Hleaves | (Hroom & q & Hq & ->)]; [inversion Hleaves; subst |]; now constructor.
      + inversion 1; subst; [easy | left; now constructor | right; eauto].
  Qed.

  (** * In a calm stretch, every column has the same costs *)

  (** From column [y] to column [x] nothing has a price, and no link opens or closes. *)
  Definition calm (y x : Z) : Prop :=
    forall v z, y <= z <= x -> link_open v z = link_open v x /\ forall a, toll a v z = 0.

  Lemma calm_later home last waits v x z p :
    calm z x -> z <= x <= last -> way_home home last waits v z p -> way_home home last waits v x p.
  Proof.
    intros Hcalm Hz Htrip.
    induction Htrip as [| waits v z p Hv Hopen _ IH | v z p Hv Hroom Hrest IH].
    - now constructor.
    - destruct (Hcalm v z) as [Hsame Hthen], (Hcalm v x) as [_ Hnow]; try lia.
      rewrite Hthen, <- (Hnow Forward). constructor; auto. congruence.
    - destruct (Z.eq_dec z x) as [<- |]; [now constructor |].
      destruct (Hcalm v z) as [_ ->]; [lia |]. apply IH; [| lia]. intros u y Hy. apply Hcalm. lia.
  Qed.

  Lemma calm_earlier home last waits v x z p :
    calm z x -> z <= x -> way_home home last waits v x p -> way_home home last waits v z p.
  Proof.
    intros Hcalm Hz Htrip.
    induction Htrip as [| waits v x p Hv Hopen _ IH | v x p Hv Hroom Hrest _].
    - constructor. lia.
    - destruct (Hcalm v z) as [Hsame Hthen], (Hcalm v x) as [_ Hnow]; try lia.
      rewrite Hnow, <- (Hthen Forward). constructor; auto. congruence.
    - (* Wait, for nothing, until column [x]. *)
      enough (H : forall y, y <= x -> z <= y -> way_home home last true v y (toll Store v x + p))
        by (apply H; lia).
      refine (Z.left_induction _ _ _ _ _); [now constructor |].
      intros y Hy IH Hzy. destruct (Hcalm v y) as [_ Hfree]; [lia |].
      rewrite <- Z.add_0_l, <- (Hfree Store). constructor; trivial. apply IH. lia.
  Qed.

  Lemma least_in_calm home last waits v x z a :
    calm z x -> z <= x <= last ->
    least (way_home home last waits v x) a -> least (way_home home last waits v z) a.
  Proof.
    intros Hcalm Hz Ha. apply (least_iff _ _ _ Ha).
    split; [now apply calm_earlier | now apply calm_later].
  Qed.

  (** * No route gains by passing a free column *)

  (** No link has a price in column [x], and none that is closed there opens by column [last]. *)
  Definition free_until (last x : Z) : Prop :=
    forall v, toll Forward v x = 0 /\
              forall z, x <= z <= last -> link_open v z = true -> link_open v x = true.

  Lemma calm_is_free x last : calm x last -> x <= last -> free_until last x.
  Proof.
    intros Hcalm Hx v. destruct (Hcalm v x) as [-> ->]; [lia |]. split; [easy |].
    intros z Hz. now destruct (Hcalm v z Hz) as [-> _].
  Qed.

  Hypothesis Hc : admissible c.

  Lemma trip_nonneg home last waits v x p : way_home home last waits v x p -> 0 <= p.
  Proof. induction 1; [lia | ..]; apply Z.add_nonneg_nonneg; trivial; now apply price_nonneg. Qed.

  Lemma straight_home home last edge waits v x p :
    free_until last edge -> way_home home last waits v x p -> edge <= x ->
    way_home home edge waits v edge 0.
  Proof.
    intros Hfree. induction 1 as [| waits v x p Hv Hopen Hrest IH | v x p _ _ _ IH]; intros Hx.
    - now constructor.
    - destruct (Hfree v) as [Htoll Hstays]. apply trip_within in Hrest.
      replace 0 with (toll Forward v edge + 0) by lia. constructor; auto. apply (Hstays x); easy.
    - apply IH. lia.
  Qed.

  (** Follow the trip until it meets the free column, and go straight home from there. *)
  Lemma leave_at_free_column home last edge waits v x p :
    free_until last edge -> way_home home last waits v x p -> x <= edge ->
    exists q, way_home home edge waits v x q /\ q <= p.
  Proof.
    intros Hfree. induction 1 as [| waits v x p Hv Hopen _ IH | v x p Hv Hroom Hrest IH]; intros Hx.
    - exists 0. split; [now constructor | lia].
    - destruct (IH Hx) as (q & Hq & Hle). exists (toll Forward v x + q).
      split; [now constructor | lia].
    - destruct (Z.eq_dec x edge) as [-> | Hbefore].
      + exists 0. split; [apply (straight_home _ _ _ _ _ _ _ Hfree Hrest); lia |].
        eapply trip_nonneg, by_storing; eassumption.
      + destruct IH as (q & Hq & Hle); [lia |]. exists (toll Store v x + q).
        split; [now constructor | lia].
  Qed.

  Lemma least_by_free_column home last edge waits v x a :
    free_until last edge -> x <= edge <= last ->
    least (way_home home edge waits v x) a -> least (way_home home last waits v x) a.
  Proof.
    intros Hfree Hedge Ha. apply (least_widen _ _ _ Ha); intros p Hp.
    - now apply (more_time _ edge).
    - now apply (leave_at_free_column _ last).
  Qed.
End Trips.
