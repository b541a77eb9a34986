(** Cheapest routes by columns: their recurrence, and why finitely many columns are enough. *)

From Coq Require Import Lia.
From Pktref Require Import Spec.Certificate Lib.Least Duality.Bound.
From Pktref Require Import Checker.Lanes Checker.PriceTable.

Definition first_column (r : request) : Z := release r - source r.

Definition column_after (a : action) (x : Z) : Z := match a with Store => x + 1 | Forward => x end.

(** The last column that [r] needs: its deadline's, or a free one if that comes first. *)
Definition last_column (next : Z -> Z) (r : request) : Z :=
  match deadline r with
  | Some latest => Z.min (latest - destination r) (next (first_column r))
  | None => next (first_column r)
  end.

Section Trips.
  Variables (i : instance) (c : certificate).

  (** [way_home home last v x p]: for the price [p], a packet at node [v] in column [x] can be
      [home] by column [last]. *)
  Inductive way_home (home last : Z) : Z -> Z -> Z -> Prop :=
  | arrive x : x <= last -> way_home home last home x 0
  | go a v x p :
      v <> home -> (a = Store -> 0 < Z.of_N (buffer i v)) ->
      way_home home last (after a v) (column_after a x) p ->
      way_home home last v x (price c (move_at a v x) + p).

  Lemma trip_within home last v x p : way_home home last v x p -> v <= home /\ x <= last.
  Proof. induction 1 as [| []]; simpl in *; lia. Qed.

  (** * The recurrence *)

  Lemma least_outside home last v x : home < v \/ last < x -> least (way_home home last v x) None.
  Proof. intros Hout p Htrip%trip_within. lia. Qed.

  Lemma least_at_home home last x :
    least (way_home home last home x) (if x <=? last then Some 0 else None).
  Proof.
    destruct (Z.leb_spec x last); [| apply least_outside; lia].
    split; [now constructor |]. now inversion 1.
  Qed.

  Lemma least_under_way home last v x above later :
    v <> home ->
    least (way_home home last (v + 1) x) above ->
    least (way_home home last v (x + 1)) later ->
    least (way_home home last v x)
      (lesser (add_cost (price c (move_at Forward v x)) above)
              (if 0 <? Z.of_N (buffer i v)
               then add_cost (price c (move_at Store v x)) later else None)).
  Proof.
    intros Hv Habove Hlater. eapply least_iff.
    - apply least_union; [apply least_plus, Habove |].
      instantiate (1 := fun p => 0 < Z.of_N (buffer i v) /\
        exists q, way_home home last v (x + 1) q /\ p = price c (move_at Store v x) + q).
      destruct (Z.ltb_spec 0 (Z.of_N (buffer i v))); [| simpl; lia].
      eapply least_iff; [apply least_plus, Hlater | simpl; tauto].
    - intros p. split.
      + intros [(q & Hq & ->) | (Hroom & q & Hq & ->)]; now constructor.
      + destruct 1 as [| []]; [easy | right | left]; eauto.
  Qed.

  (** * Trips are routes *)

  Lemma trip_of_route home actions : forall v x,
    leads v home actions ->
    Forall (fun m => act m = Store -> 0 < limit i m) (moves_from v (x + v) actions) ->
    forall last, x + v + Z.of_nat (length actions) <= last + home ->
    way_home home last v x (sum (price c) (moves_from v (x + v) actions)).
  Proof.
    induction actions as [| a rest IH]; cbn [leads moves_from length sum]; intros v x.
    - intros -> _ last Hlast. constructor. lia.
    - replace (x + v + 1) with (column_after a x + after a v) by (destruct a; simpl; lia).
      intros [Hv Hleads] [Hroom Hrest]%Forall_cons_iff last Hlast. apply go; trivial.
      + intros ->. now apply Hroom.
      + apply IH; trivial. destruct a; cbn [after column_after]; lia.
  Qed.

  Lemma route_of_trip home last v x p :
    way_home home last v x p ->
    exists actions,
      leads v home actions /\
      Forall (fun m => act m = Store -> 0 < limit i m) (moves_from v (x + v) actions) /\
      x + v + Z.of_nat (length actions) <= last + home /\
      p = sum (price c) (moves_from v (x + v) actions).
  Proof.
    induction 1 as [x Hx | a v x p Hv Hroom _ (rest & Hleads & Hrest & Hlast & ->)].
    - exists []. simpl. repeat split; trivial. lia.
    - exists (a :: rest). cbn [leads moves_from length sum].
      assert (Hstep : x + v + 1 = column_after a x + after a v) by (destruct a; simpl; lia).
      rewrite Hstep. repeat split; trivial; [| lia].
      constructor; trivial. simpl. intros ->. now apply Hroom.
  Qed.

  (** * No route gains by passing a free column *)

  Hypothesis Hc : admissible c.

  Lemma trip_nonneg home last v x p : way_home home last v x p -> 0 <= p.
  Proof. induction 1; [lia |]. auto using Z.add_nonneg_nonneg, price_nonneg. Qed.

  Lemma straight_home home x v : free c x -> v <= home -> way_home home x v x 0.
  Proof.
    intros Hfree. revert v. apply Z.left_induction; [now intros ? ? -> | now constructor |].
    intros v Hv IH. pose proof (go home x Forward v x 0) as Hgo. rewrite Hfree in Hgo.
    apply Hgo; [lia | easy | exact IH].
  Qed.

  (** Follow the trip until it meets the free column, and go straight home from there. *)
  Lemma shorten home last edge v x p :
    free c edge -> way_home home last v x p -> x <= edge ->
    exists q, way_home home edge v x q /\ q <= p.
  Proof.
    intros Hfree. induction 1 as [x | a v x p Hv Hroom Hrest IH]; intros Hx.
    - exists 0. split; [now constructor | lia].
    - destruct (Z.eq_dec x edge) as [-> | Hbefore].
      + pose proof (go _ _ a v edge p Hv Hroom Hrest) as Hwhole.
        exists 0. split; [| eauto using trip_nonneg].
        apply straight_home; [assumption | apply (trip_within _ _ _ _ _ Hwhole)].
      + destruct IH as (q & Hq & Hle); [destruct a; simpl; lia |].
        exists (price c (move_at a v x) + q). split; [now constructor | lia].
  Qed.

  Definition least_trip (next : Z -> Z) (r : request) : option Z -> Prop :=
    least (way_home (destination r) (last_column next r) (source r) (first_column r)).

  Theorem least_trips_are_cheapest next dist :
    finds_free c next -> (forall r, least_trip next r (dist r)) -> cheapest i c dist.
  Proof.
    intros Hnext Hdist r. destruct (Hnext (first_column r)) as [Hstart Hfree].
    unfold usable, delivers, moves.
    replace (release r) with (first_column r + source r) by (unfold first_column; lia).
    apply (least_widen _ _ _ (Hdist r)); unfold last_column, on_time.
    - (* A trip that ends by the last column meets the deadline. *)
      intros p (actions & Hleads & Hroom & Hlast & ->)%route_of_trip.
      exists actions. repeat split; trivial. destruct (deadline r); lia.
    - (* A route is a trip by any column that it keeps to, and can be cut short at the free one. *)
      intros p (actions & ((Hleads & Hlate) & Hroom) & ->).
      pose proof (trip_of_route _ _ _ _ Hleads Hroom) as Htrip.
      set (arrival := first_column r + source r + Z.of_nat (length actions)) in *.
      destruct (shorten _ _ _ _ _ _ Hfree (Htrip (arrival - destination r) ltac:(lia)) Hstart)
        as (q & Hshort).
      destruct (deadline r) as [latest |]; [| eauto]. apply Z.min_case; [| eauto].
      eexists. split; [apply Htrip | reflexivity]. lia.
  Qed.
End Trips.
