(** Follow the recurrence backwards, a column at a time.

    A sweep holds one column of costs, for one destination and one last column. It crosses only
    priced columns, since a request's last column is no later than the next free one. *)

From Coq Require Import Lia.
From Pktref Require Import Spec.Certificate Lib.Least Lib.Table Lib.Loops.
From Pktref Require Import Checker.Lanes Checker.PriceTable Checker.Trips.

Record sweep_state := {
  home : Z;
  final : Z;                 (* The last column. *)
  lowest : Z;
  current : Z;               (* The column that [costs] are for. *)
  costs : list (option Z);   (* From node [home] down to node [lowest]. *)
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
  Variables (i : instance) (t : table entries).

  (** A column from node [v] down, given the cost [above] it and the column that comes [later]. *)
  Fixpoint descend (v : Z) (links buffers : entries) (above : option Z)
                   (later done : list (option Z)) : list (option Z) :=
    match later with
    | [] => rev_append done []
    | beside :: below =>
        let links := down_to v links in
        let buffers := down_to v buffers in
        let cost :=
          lesser (add_cost (on_top v links) above)
                 (if 0 <? Z.of_N (buffer i v) then add_cost (on_top v buffers) beside else None) in
        descend (v - 1) links buffers cost below (cost :: done)
    end.

  Definition step_back (s : sweep_state) : sweep_state :=
    let x := current s - 1 in
    let at_home := if x <=? final s then Some 0 else None in
    {| home := home s; final := final s; lowest := lowest s; current := x;
       costs := descend (home s - 1) (get [] (lane Forward x) t) (get [] (lane Store x) t)
                        at_home (tl (costs s)) [at_home] |}.

  Definition back_to (x : Z) (s : sweep_state) : sweep_state := Z.iter (current s - x) step_back s.

  Variable c : certificate.
  Hypothesis Ht : tabulates c t.

  (** [column] has the true costs in column [x], from node [v] down to node [low] at least. *)
  Fixpoint true_costs (home final low x v : Z) (column : list (option Z)) : Prop :=
    match column with
    | [] => v < low
    | cost :: below =>
        least (way_home i c home final v x) cost /\ true_costs home final low x (v - 1) below
    end.

  Definition sound (s : sweep_state) : Prop :=
    true_costs (home s) (final s) (lowest s) (current s) (home s) (costs s).

  Lemma cost_at_least home final low x wanted column : forall v,
    true_costs home final low x v column -> low <= wanted <= v ->
    least (way_home i c home final wanted x) (cost_at wanted v column).
  Proof.
    induction column as [| cost below IH]; cbn [true_costs cost_at]; intros v; [lia |].
    intros [Hcost Hbelow] Hwanted. destruct (Z.eqb_spec v wanted) as [<- |]; [assumption |].
    apply IH; [assumption | lia].
  Qed.

  Lemma begin_sound home final low : low <= home -> sound (begin home final low).
  Proof.
    intros Hlow. unfold sound. simpl. replace home with (low + (home - low + 1) - 1) at 2 by lia.
    apply (iter_invariant (fun k => true_costs home final low (final + 1) (low + k - 1)));
      [lia | simpl; lia |].
    intros k column Hcolumn. split; [apply least_outside; lia |].
    now replace (low + (k + 1) - 1 - 1) with (low + k - 1) by lia.
  Qed.

  (** [links] and [buffers] still list the prices of column [x] from node [v] down. *)
  Definition lists_prices (x v : Z) (links buffers : entries) : Prop :=
    forall u, u <= v -> look_up u links = price c (move_at Forward u x)
                        /\ look_up u buffers = price c (move_at Store u x).

  Lemma descend_true home final low x later : forall v links buffers above done,
    v < home -> lists_prices x v links buffers ->
    least (way_home i c home final (v + 1) x) above ->
    true_costs home final low (x + 1) v later ->
    exists column, descend v links buffers above later done = rev_append done column
                   /\ true_costs home final low x v column.
  Proof.
    induction later as [| beside below IH]; intros v links buffers above done Hv Hprices Habove.
    - now exists [].
    - intros [Hbeside Hbelow]. cbn [descend]. set (cost := lesser _ _).
      assert (Hcost : least (way_home i c home final v x) cost).
      { unfold cost. fold (look_up v links) (look_up v buffers).
        destruct (Hprices v) as [-> ->]; [lia |]. apply least_under_way; trivial. lia. }
      destruct (IH (v - 1) (down_to v links) (down_to v buffers) cost (cost :: done))
        as (column & -> & Hcolumn); [lia | | now rewrite Z.sub_add | assumption |].
      + intros u Hu. rewrite !look_up_down_to by lia. apply Hprices. lia.
      + now exists (cost :: column).
  Qed.

  Lemma step_back_sound s : sound s -> sound (step_back s).
  Proof.
    unfold sound. intros Hs. cbn [step_back home final lowest current costs].
    edestruct (descend_true (home s) (final s) (lowest s) (current s - 1) (tl (costs s)))
      as (column & -> & Hcolumn).
    - lia.
    - intros u _. split; apply Ht.
    - rewrite Z.sub_add. apply least_at_home.
    - rewrite Z.sub_add. destruct (costs s); simpl in *; [lia | apply Hs].
    - split; [apply least_at_home | assumption].
  Qed.

  Lemma back_to_sound x s :
    sound s -> x <= current s ->
    let s' := back_to x s in
    sound s' /\ (home s', final s', lowest s') = (home s, final s, lowest s) /\ current s' = x.
  Proof.
    intros Hs Hx. unfold back_to. cbv zeta.
    set (n := current s - x). replace x with (current s - n) by lia.
    apply (iter_invariant (fun k s' =>
      sound s' /\ (home s', final s', lowest s') = (home s, final s, lowest s)
      /\ current s' = current s - k)); [lia | intuition lia |].
    intros k s' (Hsound & Hsame & Hcurrent).
    split; [now apply step_back_sound | split; [assumption | simpl; lia]].
  Qed.
End Sweep.
