(** Decide whether a schedule is valid: replay each packet, and count the moves in a table.

    Every loop is a tail call, so the stack does not grow with the schedule. *)

From Coq Require Import Lia Bool.
From Pktref Require Import Spec.Model Lib.Sums Lib.Table Checker.Lanes Checker.Calendar.

(** * The specification's lists, in constant stack *)

Fixpoint same_length {A B} (xs : list A) (ys : list B) : bool :=
  match xs, ys with
  | [], [] => true
  | _ :: xs, _ :: ys => same_length xs ys
  | _, _ => false
  end.

Lemma same_length_spec {A B} (xs : list A) (ys : list B) :
  same_length xs ys = true <-> length xs = length ys.
Proof. revert ys. induction xs; intros []; simpl; rewrite ?IHxs; lia. Qed.

Fixpoint pair_up (rs : list request) (s : schedule) (done : list (request * route)) :=
  match rs, s with
  | r :: rs, Some actions :: s => pair_up rs s ((r, actions) :: done)
  | _ :: rs, None :: s => pair_up rs s done
  | _, _ => rev_append done []
  end.

Definition packets (i : instance) (s : schedule) := pair_up (requests i) s [].

Lemma packets_accepted i s : packets i s = accepted i s.
Proof.
  enough (H : forall done, pair_up (requests i) s done = rev_append done (accepted i s)) by apply H.
  unfold accepted. revert s.
  induction (requests i) as [| r rs IH]; intros [| [] s] done; simpl; now rewrite ?IH.
Qed.

Fixpoint push_moves (i : instance) (v t : Z) (actions : route) (done : list move) : list move :=
  match actions with
  | [] => rev_append done []
  | a :: rest =>
      let m := {| act := a; node := v; step := t |} in
      push_moves i (after a v) (t + duration i m) rest (m :: done)
  end.

Definition trail (i : instance) '((r, actions) : request * route) :=
  push_moves i (source r) (release r) actions [].

Lemma trail_moves i r actions : trail i (r, actions) = moves i r actions.
Proof.
  enough (H : forall v t done,
            push_moves i v t actions done = rev_append done (moves_from i v t actions))
    by apply H.
  induction actions as [| a rest IH]; simpl; intros; now rewrite ?IH.
Qed.

(** The first complaint that [f] has about an item. *)
Fixpoint first {A B} (f : A -> option B) (items : list A) : option B :=
  match items with
  | [] => None
  | item :: rest => match f item with None => first f rest | found => found end
  end.

Lemma first_none {A B} (f : A -> option B) items :
  first f items = None <-> forall item, In item items -> f item = None.
Proof.
  rewrite <- Forall_forall. induction items as [| item rest IH]; simpl; [easy |].
  rewrite Forall_cons_iff, <- IH. destruct (f item); intuition discriminate.
Qed.

Inductive flaw := WrongCount | Undelivered (r : request) | Overloaded (m : move).

(** * Delivery *)

Definition may_make (i : instance) (r : request) (m : move) : bool :=
  match waiting i, act m with AtSource, Store => node m =? source r | _, _ => true end.

Lemma may_make_spec i r m : may_make i r m = true <-> keeps_waiting_rule i r m.
Proof.
  unfold may_make, keeps_waiting_rule. destruct (waiting i), (act m); try easy.
  rewrite Z.eqb_eq. tauto.
Qed.

Fixpoint arrives (i : instance) (r : request) (v t : Z) (actions : route) : bool :=
  match actions with
  | [] => (v =? destination r) && match deadline r with Some latest => t <=? latest | _ => true end
  | a :: rest =>
      let m := {| act := a; node := v; step := t |} in
      negb (v =? destination r) && may_make i r m && arrives i r (after a v) (t + duration i m) rest
  end.

Lemma arrives_spec i r actions : forall v t,
  arrives i r v t actions = true
  <-> leads v (destination r) actions /\
      on_time r (t + sum (duration i) (moves_from i v t actions)) /\
      Forall (keeps_waiting_rule i r) (moves_from i v t actions).
Proof.
  induction actions as [| a rest IH]; intros; cbn [arrives leads moves_from sum].
  - rewrite Forall_nil_iff. unfold on_time. destruct (deadline r); lia.
  - rewrite !andb_true_iff, negb_true_iff, Z.eqb_neq, may_make_spec, IH.
    rewrite Forall_cons_iff, Z.add_assoc. tauto.
Qed.

Definition undelivered (i : instance) '((r, actions) : request * route) : option flaw :=
  if arrives i r (source r) (release r) actions then None else Some (Undelivered r).

Lemma all_delivered i s :
  first (undelivered i) (accepted i s) = None
  <-> forall r actions, In (r, actions) (accepted i s) -> delivers i r actions.
Proof.
  assert (Hone : forall r actions, undelivered i (r, actions) = None <-> delivers i r actions).
  { intros. unfold delivers, moves. rewrite <- arrives_spec. simpl. now destruct arrives. }
  rewrite first_none. split; [intros H r actions Hin | intros H [r actions] Hin]; apply Hone; auto.
Qed.

(** * Loads *)

(** Any lanes would do for counting, so these take no notice of the delays. *)
Definition bin (m : move) : Z := lane_of (fun v => v) m.

Definition counts := table (table Z).

Definition count (t : counts) (m : move) : Z := get 0 (node m) (get empty (bin m) t).

Definition count_in (t : counts) (m : move) : counts :=
  let by_node := get empty (bin m) t in
  set (bin m) (set (node m) (get 0 (node m) by_node + 1) by_node) t.

Definition tally (i : instance) (all : list (request * route)) : counts :=
  fold_left (fun t packet => fold_left count_in (trail i packet) t) all empty.

Lemma count_count_in t m' m : count (count_in t m') m = count t m + if same_move m' m then 1 else 0.
Proof.
  unfold count, count_in. rewrite (same_move_by_lane (fun v => v)), get_set, Z.eqb_sym.
  fold (bin m) (bin m').
  destruct (Z.eqb_spec (bin m') (bin m)) as [-> |]; [| lia].
  rewrite get_set, Z.eqb_sym. destruct (Z.eqb_spec (node m') (node m)) as [-> |]; lia.
Qed.

Lemma tally_load i s m : count (tally i (accepted i s)) m = load i s m.
Proof.
  change (load i s m) with (count empty m + load i s m).
  apply (sum_by_loop (fun t => count t m)). intros t [r actions]. rewrite trail_moves.
  apply (sum_by_loop (fun t => count t m)). intros. apply count_count_in.
Qed.

Definition overload_at (i : instance) (k : calendar) (t : counts) (m : move) : option flaw :=
  if count t m <=? look_up_limit i k m then None else Some (Overloaded m).

Definition first_overload (i : instance) (all : list (request * route)) : option flaw :=
  let k := calendar_of i in
  let t := tally i all in
  first (fun packet => first (overload_at i k t) (trail i packet)) all.

(** There are infinitely many moves, but only those that some packet makes can be overloaded. *)
Lemma none_overloaded i s :
  first_overload i (accepted i s) = None <-> forall m, load i s m <= limit i m.
Proof.
  assert (Hone : forall m,
    overload_at i (calendar_of i) (tally i (accepted i s)) m = None <-> load i s m <= limit i m).
  { intros. unfold overload_at. rewrite tally_load, look_up_limit_spec, <- Z.leb_le.
    now destruct Z.leb. }
  unfold first_overload. rewrite first_none. split.
  - intros Hmade m. apply Z.nlt_ge. intros Hover.
    enough (load i s m = 0) by (unfold limit in Hover; destruct (act m); lia).
    apply sum_zero. intros [r actions] Hr%Hmade. rewrite trail_moves, first_none in Hr.
    apply sum_zero. intros m' Hm%Hr%Hone. destruct (same_move m' m) as [-> |]; lia.
  - intros Hall packet _. apply first_none. intros m _. apply Hone, Hall.
Qed.

(** * The whole schedule *)

Definition first_flaw (i : instance) (s : schedule) : option flaw :=
  if same_length s (requests i) then
    let all := packets i s in
    match first (undelivered i) all with None => first_overload i all | found => found end
  else Some WrongCount.

Theorem no_flaw_iff_valid i s : first_flaw i s = None <-> valid i s.
Proof.
  unfold first_flaw, valid.
  rewrite packets_accepted, <- same_length_spec, <- all_delivered, <- none_overloaded.
  destruct same_length, (first (undelivered i)); intuition discriminate.
Qed.
