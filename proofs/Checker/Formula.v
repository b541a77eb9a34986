(** Compute the formula exactly. Requests with one destination and last column share a sweep. *)

From Coq Require Import Lia Bool ZifyBool Permutation.
From Pktref Require Import Spec.Certificate Lib.Sums Lib.Least Lib.Table Lib.Loops Lib.Intervals.
From Pktref Require Import Checker.Offsets Checker.Calendar Checker.PriceTable Checker.Trips.
From Pktref Require Import Checker.Routes Checker.Stretches Checker.Sweep.

(** A request, with the columns that its cheapest route can keep to. *)
Record query := { asker : request; earliest : Z; latest : Z }.

Section Formula.
  Variables (i : instance) (c : certificate) (offset : Z -> Z) (t : table entries).
  Variables (is_open : Z -> Z -> bool) (since : Z -> Z -> Z) (next : Z -> Z).

  (** Deadlines in one calm stretch are all as good as its start, and so share a sweep. *)
  Definition query_of (r : request) : query :=
    let x := first_column offset r in
    let last := due_or offset r (next x) in
    {| asker := r; earliest := x; latest := Z.min last (since last x) |}.

  (** Those that can share come together, with the latest start first. *)
  Definition sweep_order (q q' : query) : bool :=
    match destination (asker q) ?= destination (asker q') with
    | Eq => match latest q ?= latest q' with
            | Eq => earliest q' <=? earliest q
            | order => match order with Lt => true | _ => false end
            end
    | Lt => true
    | Gt => false
    end.

  Definition heads_for (goal last : Z) (q : query) : bool :=
    (destination (asker q) =? goal) && (latest q =? last).

  (** How far down a new sweep must reach to serve the requests that come next. *)
  Fixpoint lowest_source (goal last low : Z) (queue : list query) : Z :=
    match queue with
    | q :: rest =>
        if heads_for goal last q
        then lowest_source goal last (Z.min low (source (asker q))) rest else low
    | [] => low
    end.

  Definition can_serve (s : sweep_state) (q : query) : bool :=
    heads_for (home s) (final s) q && (lowest s <=? source (asker q)) && (earliest q <=? current s).

  Definition sweep_for (q : query) (queue : list query) (s : sweep_state) : sweep_state :=
    if can_serve s q then s
    else let goal := destination (asker q) in
         begin goal (latest q) (lowest_source goal (latest q) (source (asker q)) queue).

  (** The price of the cheapest route of [q], and the sweep to go on with. *)
  Definition serve (q : query) (queue : list query) (s : sweep_state) : option Z * sweep_state :=
    if (source (asker q) <=? destination (asker q)) && (earliest q <=? latest q) then
      let s := back_to i t is_open since (earliest q) (sweep_for q queue s) in
      (cost_at (source (asker q)) (home s) (costs s), s)
    else (None, s).

  Fixpoint add_profits (queue : list query) (s : sweep_state) (subtotal : Z) : Z :=
    match queue with
    | [] => subtotal
    | q :: rest =>
        let (dist, s) := serve q rest s in add_profits rest s (subtotal + profit c (asker q) dist)
    end.

  Definition idle : sweep_state := begin 0 0 0.

  Definition profits : Z :=
    add_profits (sort_by sweep_order (map_onto query_of (requests i) [])) idle 0.

  (** What a request gets from a sweep of its own. *)
  Definition alone (q : query) : option Z := fst (serve q [] idle).

  Hypothesis Ht : tabulates offset c t.
  Hypothesis Hopen : forall v x, is_open v x = link_open i offset v x.
  Hypothesis Hsince : finds_calm i c offset since.

  Let sound := sound i c offset.

  Definition least_trip (q : query) : option Z -> Prop :=
    least (way_home i c offset (destination (asker q)) (latest q)
                    true (source (asker q)) (earliest q)).

  Lemma idle_sound : sound idle.
  Proof. now apply begin_sound. Qed.

  Lemma lowest_source_le goal last queue : forall low, lowest_source goal last low queue <= low.
  Proof.
    induction queue as [| q rest IH]; simpl; intros; [lia |].
    destruct heads_for; [rewrite IH |]; lia.
  Qed.

  Lemma sweep_for_serves q queue s :
    sound s -> source (asker q) <= destination (asker q) -> earliest q <= latest q ->
    sound (sweep_for q queue s) /\ can_serve (sweep_for q queue s) q = true.
  Proof.
    intros Hs Hup Hstart. unfold sweep_for. destruct (can_serve s q) eqn:Hserves; [easy |].
    pose proof (lowest_source_le (destination (asker q)) (latest q) queue (source (asker q))).
    split; [apply begin_sound | unfold can_serve, heads_for; simpl]; lia.
  Qed.

  Lemma serve_sound q queue s :
    sound s -> least_trip q (fst (serve q queue s)) /\ sound (snd (serve q queue s)).
  Proof.
    intros Hs. unfold serve, least_trip. destruct (_ && _) eqn:Hpossible; cbn [fst snd].
    - destruct (sweep_for_serves q queue s) as [Hsound Hserves]; [assumption | lia .. |].
      unfold can_serve, heads_for in Hserves.
      destruct (back_to_sound _ _ _ _ _ _ Ht Hopen Hsince (earliest q) _ Hsound)
        as (Hthere & Hsame & Hcurrent); [lia |].
      set (there := back_to _ _ _ _ _ _) in *. injection Hsame as Hhome Hfinal Hlowest.
      replace (destination (asker q)) with (home there) by lia.
      replace (latest q) with (final there) by lia. rewrite <- Hcurrent.
      split; [apply (cost_at_least _ _ _ _ _ _ _ _ _ _ (proj2 Hthere)); lia | assumption].
    - split; [apply least_outside; lia | assumption].
  Qed.

  Lemma alone_least q : least_trip q (alone q).
  Proof. apply serve_sound, idle_sound. Qed.

  (** Sharing changes no answer, as a set has only one least element. *)
  Lemma add_profits_sum queue : forall s subtotal,
    sound s ->
    add_profits queue s subtotal = subtotal + sum (fun q => profit c (asker q) (alone q)) queue.
  Proof.
    induction queue as [| q rest IH]; cbn [add_profits sum]; intros s subtotal Hs; [lia |].
    destruct (serve_sound q rest s Hs) as [Hdist Hnext]. destruct (serve q rest s) as [dist s'].
    rewrite IH, (least_unique _ _ _ (alone_least q) Hdist) by assumption. simpl. lia.
  Qed.

  Theorem profits_sum :
    admissible c -> offsets_of i offset -> (forall x, free_from i c offset x (next x)) ->
    exists dist, cheapest i c dist /\ profits = sum (fun r => profit c r (dist r)) (requests i).
  Proof.
    intros Hc Hoffset Hnext. exists (fun r => alone (query_of r)). split.
    - intros r. destruct (Hnext (first_column offset r)) as [Hstart Hfree].
      apply (least_trip_is_cheapest _ _ _ _ Hoffset _ _ Hc Hstart Hfree).
      generalize (alone_least (query_of r)). generalize (alone (query_of r)). intros dist.
      unfold least_trip. cbn [query_of asker earliest latest]. set (last := due_or _ _ _).
      destruct (Hsince last (first_column offset r)) as [Hfloor Hcalm].
      apply Z.min_case_strong; [easy |]. intros Hbefore.
      apply least_by_free_column; auto using calm_is_free.
    - unfold profits. rewrite add_profits_sum by apply idle_sound.
      erewrite sum_permutation by now rewrite sort_permutation, map_onto_permutation, app_nil_r.
      simpl. induction (requests i) as [| r rest IH]; cbn [map sum]; now rewrite ?IH.
  Qed.
End Formula.

(** Most lines have no changes, and then the sweep need look nothing up. *)
Definition opening_hours (i : instance) (k : calendar) (offset : Z -> Z) : Z -> Z -> bool :=
  match changes i with
  | [] => fun v _ => negb (Z.of_N (capacity i v) =? 0)
  | _ => fun v x => negb (Z.of_N (look_up_capacity i k v (x + offset v)) =? 0)
  end.

Lemma opening_hours_spec i offset v x :
  opening_hours i (calendar_of i) offset v x = link_open i offset v x.
Proof.
  unfold opening_hours, link_open. destruct (changes i) eqn:Hchanges.
  - unfold capacity_at. rewrite Hchanges. simpl. lia.
  - rewrite look_up_capacity_spec. lia.
Qed.

Definition proved_bound (i : instance) (c : certificate) : Z :=
  let offset := look_up_offset i (offset_table i) in
  let k := calendar_of i in
  let t := price_table offset c in
  let all := events i offset t in
  let by_column := forest_of fst snd all in
  (total (fun '(m, amount) => look_up_limit i k m * amount) (prices c)
   + profits i c offset t (opening_hours i k offset) (fun x => reach_from x by_column)
             (free_finder i offset t (past_all all)))
  / denominator c.

Theorem proved_bound_is_formula i c :
  admissible c -> exists dist, cheapest i c dist /\ proved_bound i c = formula i c dist.
Proof.
  intros Hc. unfold proved_bound. set (offset := look_up_offset _ _).
  pose proof (price_table_tabulates offset c) as Ht.
  destruct (profits_sum i c offset _ _ _ _ Ht (opening_hours_spec i offset)
              (events_find_calm i _ _ _ Ht) Hc (looked_up_offsets i)
              (free_finder_finds_free i _ _ _ Ht)) as (dist & Hdist & ->).
  exists dist. split; [assumption |]. unfold formula. do 2 f_equal.
  rewrite total_sum. apply sum_ext. intros [m amount] _. now rewrite look_up_limit_spec.
Qed.

Lemma formula_unique i c dist dist' :
  cheapest i c dist -> cheapest i c dist' -> formula i c dist = formula i c dist'.
Proof.
  intros H H'. unfold formula. do 2 f_equal. apply sum_ext. intros r _.
  now rewrite (least_unique _ _ _ (H r) (H' r)).
Qed.
