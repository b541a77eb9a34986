(** A request's cheapest path of bounded length, when edges have prices.

    A path's length is its distance and its waits, so the bound is a window of columns. *)

From Pktref Require Export Paper.Section2.Paths.

Section Cheapest.
  Variable price : edge -> Z.

  Definition cost_from (v : vertex) (w : route) : Z := sum price (edges_from v w).

  (** A way home, with its cost. *)
  Definition quote := (Z * route)%type.

  Definition extended (v : vertex) (a : action) (q : quote) : quote :=
    (price (Edge v a) + fst q, a :: snd q).

  Definition cheaper (q q' : quote) : quote := if fst q' <? fst q then q' else q.

  (** The best quotes from [v] and the vertices east of it, given those a row further north. *)
  Fixpoint quotes_below (v : vertex) (above : list quote) : list quote :=
    match above with
    | [] => []
    | north :: others =>
      match quotes_below (next v Store) others with
      | [] => [extended v Forward north]
      | east :: rest => cheaper (extended v Forward north) (extended v Store east) :: east :: rest
      end
    end.

  Fixpoint quotes (hops waits : nat) (v : vertex) : list quote :=
    match hops with
    | O => repeat (0, []) (S waits)
    | S hops => quotes_below v (quotes hops waits (next v Forward))
    end.

  (** The cheapest path of at most [L] edges from [v] up [d] rows. On a tie it goes north first. *)
  Definition cheapest_path (L : Z) (v : vertex) (d : Z) : quote :=
    hd (0, []) (quotes (Z.to_nat d) (Z.to_nat (L - d)) v).

  (** * The table holds this recursion *)

  Fixpoint best_quote (hops : nat) : nat -> vertex -> quote :=
    fix in_row waits v :=
      match hops with
      | O => (0, [])
      | S fewer =>
        let north := extended v Forward (best_quote fewer waits (next v Forward)) in
        match waits with
        | O => north
        | S waits => cheaper north (extended v Store (in_row waits (next v Store)))
        end
      end.

  Lemma best_quote_home waits v : best_quote 0 waits v = (0, []).
  Proof. now destruct waits. Qed.

  Lemma best_quote_step hops waits v :
    let north := extended v Forward (best_quote hops waits (next v Forward)) in
    best_quote (S hops) waits v =
    match waits with
    | O => north
    | S waits => cheaper north (extended v Store (best_quote (S hops) waits (next v Store)))
    end.
  Proof. now destruct waits. Qed.

  Lemma quotes_unfold hops : forall waits v,
    quotes hops waits v =
    best_quote hops waits v :: match waits with O => [] | S w => quotes hops w (next v Store) end.
  Proof.
    induction hops as [| hops IHhops]; [now intros [] |].
    induction waits as [| waits IHwaits]; intros v; rewrite best_quote_step.
    - cbn [quotes]. now rewrite IHhops.
    - cbn [quotes] in *. rewrite IHhops. cbn [quotes_below].
      change (next (next v Forward) Store) with (next (next v Store) Forward).
      now rewrite IHwaits.
  Qed.

  Lemma quotes_are_best hops waits v q :
    In q (quotes hops waits v) -> exists w u, (w <= waits)%nat /\ q = best_quote hops w u.
  Proof.
    revert v. induction waits as [| waits IH]; intros v; rewrite quotes_unfold.
    - intros [<- | []]. eauto.
    - intros [<- | (w & u & ? & ?)%IH]; eauto.
  Qed.

  (** [w] climbs [hops] rows from [v], and waits at most [waits] times. *)
  Definition climbs (hops waits : nat) (v : vertex) (w : route) : Prop :=
    leads (row v) (row v + Z.of_nat hops) w /\ (length w <= hops + waits)%nat.

  Lemma climbs_north hops waits v w :
    climbs (S hops) waits v (Forward :: w) <-> climbs hops waits (next v Forward) w.
  Proof.
    unfold climbs. cbn [leads after next row length].
    replace (row v + 1 + Z.of_nat hops) with (row v + Z.of_nat (S hops)) by lia. intuition lia.
  Qed.

  Lemma climbs_east hops waits v w :
    climbs (S hops) (S waits) v (Store :: w) <-> climbs (S hops) waits (next v Store) w.
  Proof. unfold climbs. cbn [leads after next row length]. intuition lia. Qed.

  Lemma best_quote_true hops : forall waits v,
    climbs hops waits v (snd (best_quote hops waits v)) /\
    fst (best_quote hops waits v) = cost_from v (snd (best_quote hops waits v)).
  Proof.
    induction hops as [| hops IHhops].
    { intros. rewrite best_quote_home. repeat split; cbn; lia. }
    induction waits as [| waits IHwaits]; intros v; rewrite best_quote_step;
      [| unfold cheaper; destruct (_ <? _)]; cbn [extended fst snd].
    - rewrite climbs_north. now destruct (IHhops O (next v Forward)) as [? ->].
    - rewrite climbs_east. now destruct (IHwaits (next v Store)) as [? ->].
    - rewrite climbs_north. now destruct (IHhops (S waits) (next v Forward)) as [? ->].
  Qed.

  Lemma best_quote_least w : forall hops waits v,
    climbs hops waits v w -> fst (best_quote hops waits v) <= cost_from v w.
  Proof.
    induction w as [| a w IH]; intros [| hops] waits v Hw.
    - now rewrite best_quote_home.
    - destruct Hw as [Hhome _]. cbn [leads] in Hhome. lia.
    - destruct Hw as [[Haway _] _]. lia.
    - change (cost_from v (a :: w)) with (price (Edge v a) + cost_from (next v a) w).
      rewrite best_quote_step. unfold cheaper. destruct a.
      + destruct waits as [| waits].
        * destruct Hw as [[_ Hrise%leads_forwards] Hlength]. pose proof (forwards_range w).
          unfold size in *. cbn [after length] in *. lia.
        * apply climbs_east, IH in Hw. destruct (_ <? _) eqn:E; cbn [extended fst] in *; lia.
      + apply climbs_north, IH in Hw.
        destruct waits; [| destruct (_ <? _) eqn:E]; cbn [extended fst] in *; lia.
  Qed.

  (** * What the search returns *)

  Lemma cheapest_path_true L v d :
    0 <= d <= L ->
    let q := cheapest_path L v d in
    leads (row v) (row v + d) (snd q) /\ size (snd q) <= L /\ fst q = cost_from v (snd q).
  Proof.
    intros Hd. unfold cheapest_path. rewrite quotes_unfold. cbn [hd].
    destruct (best_quote_true (Z.to_nat d) (Z.to_nat (L - d)) v) as [[Hleads Hlength] Hcost].
    rewrite Z2Nat.id in Hleads by easy. unfold size. repeat split; [easy | lia | easy].
  Qed.

  Lemma cheapest_path_least rs L t :
    serves rs t -> size (word t) <= L ->
    fst (cheapest_path L (origin t) (rise t)) <= sum price (edges t).
  Proof.
    intros Hleads%serves_leads Hlength. pose proof (forwards_range (word t)) as Hrise.
    unfold cheapest_path. rewrite quotes_unfold. apply best_quote_least.
    unfold size, rise in *. split; [now rewrite Z2Nat.id | lia].
  Qed.

  (** No entry of the table is larger than a path of the dearest edges. *)
  Lemma quotes_small most hops waits v q :
    (forall e, 0 <= price e <= most) -> In q (quotes hops waits v) ->
    size (snd q) <= Z.of_nat (hops + waits) /\ 0 <= fst q <= size (snd q) * most.
  Proof.
    intros Hprice (w & u & Hw & ->)%quotes_are_best.
    destruct (best_quote_true hops w u) as [[_ Hlength] ->]. split; [unfold size; lia |].
    rewrite <- (size_edges_from u), <- sum_const.
    split; [apply sum_nonneg | apply sum_le]; intros; apply Hprice.
  Qed.
End Cheapest.
