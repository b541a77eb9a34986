(** Compute the formula exactly. Requests with one destination and last column share a sweep. *)

From Coq Require Import Lia Bool Permutation.
From Pktref Require Import Spec.Certificate Lib.Sums Lib.Least Lib.Table Lib.Loops.
From Pktref Require Import Checker.PriceTable Checker.Trips Checker.Sweep.

Section Formula.
  Variables (i : instance) (c : certificate) (t : table entries) (next : Z -> Z).

  (** Those that can share come together, with the latest start first. *)
  Definition sweep_order (r r' : request) : bool :=
    match destination r ?= destination r' with
    | Eq => match last_column next r ?= last_column next r' with
            | Eq => first_column r' <=? first_column r
            | order => match order with Lt => true | _ => false end
            end
    | Lt => true
    | Gt => false
    end.

  Definition heads_for (goal last : Z) (r : request) : bool :=
    (destination r =? goal) && (last_column next r =? last).

  (** How far down a new sweep must reach to serve the requests that come next. *)
  Fixpoint lowest_source (goal last low : Z) (waiting : list request) : Z :=
    match waiting with
    | r :: rest =>
        if heads_for goal last r then lowest_source goal last (Z.min low (source r)) rest else low
    | [] => low
    end.

  Definition can_serve (s : sweep_state) (r : request) : bool :=
    heads_for (home s) (final s) r && (lowest s <=? source r) && (first_column r <=? current s).

  Definition sweep_for (r : request) (waiting : list request) (s : sweep_state) : sweep_state :=
    if can_serve s r then s
    else let last := last_column next r in
         begin (destination r) last (lowest_source (destination r) last (source r) waiting).

  (** The price of the cheapest route of [r], and the sweep to go on with. *)
  Definition serve (r : request) (waiting : list request) (s : sweep_state)
    : option Z * sweep_state :=
    if (source r <=? destination r) && (first_column r <=? last_column next r) then
      let s := back_to i t (first_column r) (sweep_for r waiting s) in
      (cost_at (source r) (home s) (costs s), s)
    else (None, s).

  Fixpoint add_profits (waiting : list request) (s : sweep_state) (subtotal : Z) : Z :=
    match waiting with
    | [] => subtotal
    | r :: rest => let (dist, s) := serve r rest s in add_profits rest s (subtotal + profit c r dist)
    end.

  Definition idle : sweep_state := begin 0 0 0.

  Definition profits : Z := add_profits (sort_by sweep_order (requests i)) idle 0.

  (** What a request gets from a sweep of its own. *)
  Definition alone (r : request) : option Z := fst (serve r [] idle).

  Hypothesis Ht : tabulates c t.

  Lemma idle_sound : sound i c idle.
  Proof. now apply begin_sound. Qed.

  Lemma lowest_source_le goal last waiting : forall low, lowest_source goal last low waiting <= low.
  Proof.
    induction waiting as [| r rest IH]; simpl; intros; [lia |].
    destruct heads_for; [rewrite IH |]; lia.
  Qed.

  Lemma sweep_for_serves r waiting s :
    sound i c s -> source r <= destination r -> first_column r <= last_column next r ->
    sound i c (sweep_for r waiting s) /\ can_serve (sweep_for r waiting s) r = true.
  Proof.
    intros Hs Hup Hstart. unfold sweep_for. destruct (can_serve s r) eqn:Hserves; [easy |].
    pose proof (lowest_source_le (destination r) (last_column next r) waiting (source r)).
    split; [apply begin_sound | unfold can_serve, heads_for; simpl]; lia.
  Qed.

  Lemma serve_sound r waiting s :
    sound i c s ->
    least_trip i c next r (fst (serve r waiting s)) /\ sound i c (snd (serve r waiting s)).
  Proof.
    intros Hs. unfold serve, least_trip. destruct (_ && _) eqn:Hpossible; cbn [fst snd].
    - destruct (sweep_for_serves r waiting s) as [Hsound Hserves]; [assumption | lia .. |].
      unfold can_serve, heads_for in Hserves.
      destruct (back_to_sound i t c Ht (first_column r) _ Hsound)
        as (Hthere & Hsame & Hcurrent); [lia |].
      set (there := back_to _ _ _ _) in *. injection Hsame as Hhome Hfinal Hlowest.
      replace (destination r) with (home there) by lia.
      replace (last_column next r) with (final there) by lia. rewrite <- Hcurrent.
      split; [apply (cost_at_least _ _ _ _ _ _ _ _ _ Hthere); lia | assumption].
    - split; [apply least_outside; lia | assumption].
  Qed.

  Lemma alone_least r : least_trip i c next r (alone r).
  Proof. apply serve_sound, idle_sound. Qed.

  (** Sharing changes no answer, as a set has only one least element. *)
  Lemma add_profits_sum waiting : forall s subtotal,
    sound i c s ->
    add_profits waiting s subtotal = subtotal + sum (fun r => profit c r (alone r)) waiting.
  Proof.
    induction waiting as [| r rest IH]; cbn [add_profits sum]; intros s subtotal Hs; [lia |].
    destruct (serve_sound r rest s Hs) as [Hdist Hnext]. destruct (serve r rest s) as [dist s'].
    rewrite IH, (least_unique _ _ _ (alone_least r) Hdist) by assumption. simpl. lia.
  Qed.

  Lemma profits_sum : profits = sum (fun r => profit c r (alone r)) (requests i).
  Proof.
    unfold profits. rewrite add_profits_sum by apply idle_sound.
    apply sum_permutation, sort_permutation.
  Qed.
End Formula.

Definition proved_bound (i : instance) (c : certificate) : Z :=
  let t := price_table c in
  (total (fun '(m, amount) => limit i m * amount) (prices c) + profits i c t (free_finder c t))
  / denominator c.

Theorem proved_bound_is_formula i c :
  admissible c -> exists dist, cheapest i c dist /\ proved_bound i c = formula i c dist.
Proof.
  intros Hc. pose proof (price_table_tabulates c) as Ht.
  exists (alone i (price_table c) (free_finder c (price_table c))). split.
  - eapply least_trips_are_cheapest; [assumption | apply free_finder_finds_free, Ht |].
    now apply alone_least.
  - unfold proved_bound. now rewrite total_sum, profits_sum.
Qed.

Lemma formula_unique i c dist dist' :
  cheapest i c dist -> cheapest i c dist' -> formula i c dist = formula i c dist'.
Proof.
  intros H H'. unfold formula. do 2 f_equal. apply sum_ext. intros r _.
  now rewrite (least_unique _ _ _ (H r) (H' r)).
Qed.
