(** Follow the recurrence backwards, a column at a time.

    A sweep holds one column of costs, for one destination and one last column. It leaps over each
    calm stretch, so it stops only where there is a price, or where a change begins or ends. *)

From Coq Require Import Lia Bool.
From Pktref Require Import Spec.Certificate Lib.Least Lib.Table Lib.Loops.
From Pktref Require Import Checker.Lanes Checker.PriceTable Checker.Trips Checker.Stretches.

Record sweep_state := {
  home : Z;
  final : Z;                 (* The last column. *)
  lowest : Z;
  current : Z;               (* The column that [costs] are for. *)
  costs : list (option Z);   (* Of a packet that may wait, from node [home] down to [lowest]. *)
}.

Fixpoint cost_at (wanted v : Z) (column : list (option Z)) : option Z :=
  match column with
  | [] => None
  | cost :: below => if v =? wanted then cost else cost_at wanted (v - 1) below
  end.

(** After the last column there is no way home. *)
Definition begin (home final lowest : Z) : sweep_state :=
  {| home := home; final := final; lowest := lowest; current := final + 1;
     costs := Z.iter (home - lowest + 1) (cons None) [] |}.

Section Sweep.
  Variables (i : instance) (t : table entries) (is_open : Z -> Z -> bool) (since : Z -> Z -> Z).

  (** Column [x] from node [v] down, given the column that comes [later], and the cost of a packet
      that has just reached the node [above]. *)
  Fixpoint descend (x v : Z) (links buffers : entries) (above : option Z)
                   (later done : list (option Z)) : list (option Z) :=
    match later with
    | [] => rev_append done []
    | beside :: below =>
        let links := down_to v links in
        let buffers := down_to v buffers in
        let leaving := if is_open v x then add_cost (on_top v links) above else None in
        let cost :=
          lesser leaving (if has_buffer i v then add_cost (on_top v buffers) beside else None) in
        descend x (v - 1) links buffers (if waits_on_the_way i then cost else leaving)
                below (cost :: done)
    end.

  (** Work out one more column, and go on to the start of its calm stretch, or to [goal]. *)
  Definition step_back (goal : Z) (s : sweep_state) : sweep_state :=
    let x := current s - 1 in
    {| home := home s; final := final s; lowest := lowest s; current := Z.min x (since x goal);
       costs := descend x (home s - 1) (get [] (lane Forward x) t) (get [] (lane Store x) t)
                        (Some 0) (tl (costs s)) [Some 0] |}.

  Definition back_to (goal : Z) (s : sweep_state) : sweep_state :=
    while (fun s => current s - goal) (step_back goal) (Z.to_pos (current s - goal)) s.

  Variables (c : certificate) (offset : Z -> Z).
  Hypothesis Ht : tabulates offset c t.
  Hypothesis Hopen : forall v x, is_open v x = link_open i offset v x.
  Hypothesis Hsince : finds_calm i c offset since.

  Let way := way_home i c offset.

  (** [column] has the true costs in column [x], from node [v] down to node [low] at least. *)
  Fixpoint true_costs (home final low x v : Z) (column : list (option Z)) : Prop :=
    match column with
    | [] => v < low
    | cost :: below =>
        least (way home final true v x) cost /\ true_costs home final low x (v - 1) below
    end.

  Definition sound (s : sweep_state) : Prop :=
    current s <= final s + 1 /\
    true_costs (home s) (final s) (lowest s) (current s) (home s) (costs s).

  Lemma cost_at_least home final low x wanted column : forall v,
    true_costs home final low x v column -> low <= wanted <= v ->
    least (way home final true wanted x) (cost_at wanted v column).
  Proof.
    induction column as [| cost below IH]; cbn [true_costs cost_at]; intros v; [lia |].
    intros [Hcost Hbelow] Hwanted. destruct (Z.eqb_spec v wanted) as [<- |]; [assumption |].
    apply IH; [assumption | lia].
  Qed.

  Lemma begin_sound home final low : low <= home -> sound (begin home final low).
  Proof.
    intros Hlow. split; [easy |]. simpl. replace home with (low + (home - low + 1) - 1) at 2 by lia.
    apply (iter_invariant (fun k => true_costs home final low (final + 1) (low + k - 1)));
      [lia | simpl; lia |].
    intros k column Hcolumn. split; [apply least_outside; lia |].
    now replace (low + (k + 1) - 1 - 1) with (low + k - 1) by lia.
  Qed.

  (** [links] and [buffers] still list the prices of column [x] from node [v] down. *)
  Definition lists_prices (x v : Z) (links buffers : entries) : Prop :=
    forall u, u <= v -> look_up u links = toll c offset Forward u x
                        /\ look_up u buffers = toll c offset Store u x.

  Lemma descend_true home final low x later : forall v links buffers above done,
    v < home -> lists_prices x v links buffers ->
    least (way home final (waits_on_the_way i) (v + 1) x) above ->
    true_costs home final low (x + 1) v later ->
    exists column, descend x v links buffers above later done = rev_append done column
                   /\ true_costs home final low x v column.
  Proof.
    induction later as [| beside below IH]; intros v links buffers above done Hv Hprices Habove.
    - now exists [].
    - intros [Hbeside Hbelow]. cbn [descend]. fold (look_up v links) (look_up v buffers).
      rewrite Hopen. destruct (Hprices v) as [-> ->]; [lia |].
      apply least_leaving in Habove as Hleaving; [| lia].
      pose proof (least_waiting _ _ _ home _ v _ _ _ ltac:(lia) Hleaving Hbeside) as Hcost.
      edestruct IH as (column & -> & Hcolumn); [lia | | | eassumption |].
      + intros u Hu. rewrite !look_up_down_to by lia. apply Hprices. lia.
      + rewrite Z.sub_add. now destruct (waits_on_the_way i).
      + eexists (_ :: column). now split.
  Qed.

  Lemma true_costs_in_calm home final low y x column :
    calm i c offset y x -> x <= final -> forall v,
    true_costs home final low x v column -> true_costs home final low (Z.min x y) v column.
  Proof.
    intros Hcalm Hx. destruct (Z.min_spec x y) as [[_ ->] | [Hy ->]]; [easy |].
    induction column as [| cost below IH]; [easy |]. intros v [Hcost Hbelow].
    split; [now apply (least_in_calm _ _ _ _ _ _ _ x) | auto].
  Qed.

  Lemma step_back_sound goal s : sound s -> sound (step_back goal s).
  Proof.
    intros [Hfinal Hs]. split; cbn [step_back home final lowest current costs]; [lia |].
    apply true_costs_in_calm; [apply Hsince | lia |].
    edestruct (descend_true (home s) (final s) (lowest s) (current s - 1) (tl (costs s)))
      as (column & -> & Hcolumn).
    - lia.
    - intros u _. split; apply Ht.
    - rewrite Z.sub_add. apply least_at_home. lia.
    - rewrite Z.sub_add. destruct (costs s); simpl in *; [lia | apply Hs].
    - split; [apply least_at_home; lia | assumption].
  Qed.

  Lemma back_to_sound x s :
    sound s -> x <= current s ->
    let s' := back_to x s in
    sound s' /\ (home s', final s', lowest s') = (home s, final s, lowest s) /\ current s' = x.
  Proof.
    intros Hs Hx.
    destruct (while_invariant (fun s => current s - x) (step_back x) (fun s' =>
      sound s' /\ (home s', final s', lowest s') = (home s, final s, lowest s) /\ x <= current s'))
      with (fuel := Z.to_pos (current s - x)) (s := s) as [(Hsound & Hsame & Hlow) Hhigh];
      [| easy |].
    - intros s' (Hsound%(step_back_sound x) & Hsame & _) Hgo. destruct (Hsince (current s' - 1) x).
      split; [split; [assumption | split; [assumption |]] |]; simpl; lia.
    - split; [assumption | split; [assumption | unfold back_to; lia]].
  Qed.
End Sweep.
