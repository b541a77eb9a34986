(** The checker that is extracted: a schedule, its claimed counts and its certificate. *)

From Coq Require Import Lia Bool.
From Pktref Require Import Spec.Answer Lib.Sums Duality.Bound Checker.Replay Checker.Formula.

Inductive fault :=
| Invalid (reason : flaw)
| FalseThroughput
| FalseValue
| BadCertificate
| FalseBound (proved : Z).

Record report := {
  faults : list fault;
  reported_throughput : Z;
  reported_value : Z;
  reported_bound : option Z;
}.

Definition is_admissible (c : certificate) : bool :=
  (0 <? denominator c) && forallb (fun p => 0 <=? snd p) (prices c).

Definition judge_schedule (i : instance) (s : schedule) : list fault :=
  match first_flaw i s with Some reason => [Invalid reason] | None => [] end.

Definition judge_count (claim : option Z) (truth : Z) (otherwise : fault) : list fault :=
  match claim with Some n => if n =? truth then [] else [otherwise] | None => [] end.

Definition judge_bound (i : instance) (claim : option (Z * certificate)) : list fault * option Z :=
  match claim with
  | None => ([], None)
  | Some (n, c) =>
      if is_admissible c then
        let proved := proved_bound i c in
        if proved <=? n then ([], Some proved) else ([FalseBound proved], None)
      else ([BadCertificate], None)
  end.

Definition check (i : instance) (a : answer) : report :=
  let all := packets i (routes a) in
  let count := total (fun _ => 1) all in
  let worth := total (fun '(r, _) => weight r) all in
  let judged := judge_bound i (claimed_bound a) in
  {| faults := judge_schedule i (routes a)
               ++ judge_count (claimed_throughput a) count FalseThroughput
               ++ judge_count (claimed_value a) worth FalseValue
               ++ fst judged;
     reported_throughput := count;
     reported_value := worth;
     reported_bound := snd judged |}.

Definition accepts (r : report) : bool := match faults r with [] => true | _ => false end.

Definition proves_optimal (r : report) : bool :=
  accepts r && match reported_bound r with Some b => b =? reported_value r | None => false end.

(** * Each judgement is exact *)

Lemma is_admissible_spec c : is_admissible c = true <-> admissible c.
Proof.
  unfold is_admissible, admissible. rewrite andb_true_iff, Z.ltb_lt, forallb_forall.
  apply and_iff_compat_l.
  split; [intros H m amount Hin%H | intros H [m amount] Hin%H]; simpl in *; lia.
Qed.

Lemma judge_schedule_spec i s : judge_schedule i s = [] <-> valid i s.
Proof. rewrite <- no_flaw_iff_valid. unfold judge_schedule. now destruct first_flaw. Qed.

Lemma judge_count_spec claim truth otherwise :
  judge_count claim truth otherwise = [] <-> forall n, claim = Some n -> n = truth.
Proof.
  destruct claim as [n |]; simpl; [| easy].
  destruct (Z.eqb_spec n truth) as [| Hfalse]; split; try congruence.
  intros H. destruct Hfalse. auto.
Qed.

Lemma judge_bound_spec i claim :
  fst (judge_bound i claim) = []
  <-> forall n c, claim = Some (n, c) ->
        admissible c /\ exists dist, cheapest i c dist /\ formula i c dist <= n.
Proof.
  destruct claim as [[n c] |]; simpl; [split | easy].
  - intros H ? ? [= <- <-]. destruct (is_admissible c) eqn:Hc; [| easy].
    apply is_admissible_spec in Hc. destruct (Z.leb_spec (proved_bound i c) n); [| easy].
    destruct (proved_bound_is_formula i c Hc) as (dist & Hdist & Hequal).
    split; [| exists dist; rewrite <- Hequal]; easy.
  - intros H. destruct (H n c eq_refl) as (Hc & dist & Hdist & Hle%Z.leb_le).
    destruct (proved_bound_is_formula i c Hc) as (dist' & Hdist' & ->).
    apply is_admissible_spec in Hc. now rewrite Hc, (formula_unique i c dist' dist), Hle.
Qed.

(** * The report *)

Lemma check_counts i a :
  reported_throughput (check i a) = throughput i (routes a) /\
  reported_value (check i a) = value i (routes a).
Proof. simpl. now rewrite !total_sum, packets_accepted. Qed.

Theorem accepts_iff_correct i a : accepts (check i a) = true <-> correct i a.
Proof.
  assert (Happ : forall xs ys : list fault, xs ++ ys = [] <-> xs = [] /\ ys = [])
    by (split; [apply app_eq_nil | now intros [-> ->]]).
  transitivity (faults (check i a) = []); [unfold accepts; now destruct faults |].
  cbn [check faults]. rewrite !total_sum, packets_accepted, !Happ.
  now rewrite judge_schedule_spec, !judge_count_spec, judge_bound_spec.
Qed.

Theorem accepts_iff_valid i s :
  accepts (check i (Build_answer s None None None)) = true <-> valid i s.
Proof. rewrite accepts_iff_correct. unfold correct. simpl. intuition discriminate. Qed.

Theorem reported_bound_is_formula i a b :
  reported_bound (check i a) = Some b <->
  exists n c dist, claimed_bound a = Some (n, c) /\ admissible c /\ cheapest i c dist /\
                   b = formula i c dist /\ b <= n.
Proof.
  cbn [check reported_bound]. split.
  - destruct (claimed_bound a) as [[n c] |]; simpl; [| easy].
    destruct (is_admissible c) eqn:Hc; [apply is_admissible_spec in Hc | easy].
    destruct (Z.leb_spec (proved_bound i c) n); [intros [= <-] | easy].
    destruct (proved_bound_is_formula i c Hc) as (dist & Hdist & Hequal). now exists n, c, dist.
  - intros (n & c & dist & -> & Hc & Hdist & -> & Hle%Z.leb_le). simpl.
    destruct (proved_bound_is_formula i c Hc) as (dist' & Hdist' & ->).
    apply is_admissible_spec in Hc. now rewrite Hc, (formula_unique i c dist' dist), Hle.
Qed.

Theorem reported_bound_holds i a b :
  reported_bound (check i a) = Some b -> forall s, valid i s -> value i s <= b.
Proof.
  intros (n & c & dist & _ & Hc & Hdist & -> & _)%reported_bound_is_formula s.
  now apply value_le_formula.
Qed.

Theorem proves_optimal_is_optimal i a : proves_optimal (check i a) = true -> optimal i (routes a).
Proof.
  intros [[Hvalid _]%accepts_iff_correct Htight]%andb_true_iff. split; [assumption |].
  destruct (reported_bound (check i a)) as [b |] eqn:Hb; [apply Z.eqb_eq in Htight | easy].
  destruct (check_counts i a) as [_ <-]. rewrite <- Htight. now apply (reported_bound_holds i a).
Qed.
