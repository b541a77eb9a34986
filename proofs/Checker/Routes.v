(** The trips of the recurrence are the specification's usable routes. *)

From Coq Require Import Lia Bool ZifyBool.
From Pktref Require Import Spec.Certificate Lib.Least Checker.Lanes Checker.Offsets Checker.Trips.

Section Routes.
  Variables (i : instance) (c : certificate) (offset : Z -> Z) (r : request).
  Hypothesis Hoffset : offsets_of i offset.

  Let way := way_home i c offset (destination r).

  (** From node [v] in column [x], the actions bring [r] home by column [last], and pay [p]. *)
  Definition completes (last v x p : Z) (actions : route) : Prop :=
    let made := moves_from i v (x + offset v) actions in
    leads v (destination r) actions /\
    Forall (keeps_waiting_rule i r) made /\ Forall (fun m => 0 < limit i m) made /\
    x + offset v + sum (duration i) made <= last + offset (destination r) /\
    p = sum (price c) made.

  Lemma completes_cons last v x p a rest :
    let m := move_at offset a v x in
    completes last v x (price c m + p) (a :: rest) <->
    v <> destination r /\ keeps_waiting_rule i r m /\ 0 < limit i m /\
    completes last (after a v) (match a with Store => x + 1 | Forward => x end) p rest.
  Proof.
    intros m. unfold completes. cbn [leads moves_from sum]. fold (move_at offset a v x) m.
    replace (_ + offset (after a v)) with (x + offset v + duration i m)
      by (destruct a; cbn; rewrite ?Hoffset; lia).
    rewrite !Forall_cons_iff, Z.add_assoc, Z.add_cancel_l. tauto.
  Qed.

  Lemma trip_of_route last actions : forall v x p,
    completes last v x p actions -> source r <= v ->
    way last (waits_on_the_way i || (v =? source r)) v x p.
  Proof.
    induction actions as [| a rest IH]; intros v x p.
    - intros (-> & _ & _ & Hlast & ->) _. constructor. simpl in Hlast. lia.
    - rewrite <- (Zplus_minus (toll c offset a v x) p).
      intros (Hv & Hrule & Hroom%Z.ltb_lt & Hrest)%completes_cons Hfrom.
      apply IH in Hrest; destruct a; cbn [after] in *; try lia.
      + replace (_ || _) with true in *; [now constructor |].
        unfold waits_on_the_way, keeps_waiting_rule in *. destruct (waiting i); [easy |].
        symmetry. now apply Z.eqb_eq, Hrule.
      + constructor; trivial. now replace (_ || _) with (waits_on_the_way i) in Hrest by lia.
  Qed.

  Lemma route_of_trip last waits v x p :
    way last waits v x p -> (waits = true -> waiting i = AtSource -> v = source r) ->
    exists actions, completes last v x p actions.
  Proof.
    induction 1 as [| waits v x p Hv Hopen%Z.ltb_lt _ IH | v x p Hv Hroom%Z.ltb_lt _ IH];
      intros Hwaits.
    - exists []. repeat split; simpl; trivial. lia.
    - destruct IH as [rest Hrest]; [unfold waits_on_the_way; now destruct (waiting i) |].
      exists (Forward :: rest). now apply completes_cons.
    - destruct (IH Hwaits) as [rest Hrest]. exists (Store :: rest). apply completes_cons.
      split; [| split]; [easy | intros Hrule _; now apply Hwaits | easy].
  Qed.

  Definition first_column : Z := release r - offset (source r).

  Definition in_time (last : Z) : Prop := on_time r (last + offset (destination r)).

  Lemma usable_iff_trip p :
    (exists actions, usable i r actions /\ p = sum (price c) (moves i r actions)) <->
    exists last, in_time last /\ way last true (source r) first_column p.
  Proof.
    assert (Hstart : first_column + offset (source r) = release r) by (unfold first_column; lia).
    split.
    - intros (actions & ((Hleads & Hlate & Hrule) & Hroom) & Hp).
      exists (release r + sum (duration i) (moves i r actions) - offset (destination r)).
      split; [unfold in_time; now rewrite Z.sub_add |].
      replace true with (waits_on_the_way i || (source r =? source r)) by lia.
      apply (trip_of_route _ actions); [| lia]. unfold completes. now rewrite Hstart, Z.sub_add.
    - intros (last & Hlate & Htrip).
      destruct (route_of_trip _ _ _ _ _ Htrip) as [actions H]; [easy |].
      unfold completes in H. rewrite Hstart in H. destruct H as (? & ? & ? & ? & ?).
      exists actions. repeat split; trivial.
      unfold in_time, on_time, moves in *. destruct (deadline r); lia.
  Qed.

  (** The last column that [r] needs: its deadline's, or a free one if that comes first. *)
  Definition due_or (edge : Z) : Z :=
    match deadline r with
    | Some latest => Z.min (latest - offset (destination r)) edge
    | None => edge
    end.

  Theorem least_trip_is_cheapest edge dist :
    admissible c -> first_column <= edge -> (forall last, free_until i c offset last edge) ->
    least (way (due_or edge) true (source r) first_column) dist ->
    least (fun p => exists actions, usable i r actions /\ p = sum (price c) (moves i r actions))
          dist.
  Proof.
    intros Hc Hedge Hfree Hdist. eapply least_iff; [| symmetry; apply usable_iff_trip].
    apply (least_widen _ _ _ Hdist); unfold in_time, on_time, due_or.
    - intros p Hp. eexists. split; [| exact Hp]. destruct (deadline r); lia.
    - intros p (last & Hlate & Hp).
      destruct (leave_at_free_column _ _ _ Hc _ _ _ _ _ _ _ (Hfree last) Hp Hedge) as [q Hq].
      destruct (deadline r) as [latest |]; [| eauto]. apply Z.min_case; [| eauto].
      exists p. split; [apply (more_time _ _ _ _ last) |]; trivial; lia.
  Qed.
End Routes.
