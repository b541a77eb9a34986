(** Delays, changes and the waiting rule: each admits and refuses a schedule. *)

From Pktref Require Import Spec.Answer Checker.Check Theorems.

Local Notation S := Store.
Local Notation F := Forward.

(** A road of 4 steps leads to a ferry of 3, which sails in step 5 and again very much later. *)
Definition sailing (t : Z) : change :=
  {| link := 1; from := t; until := t + 1; new_capacity := 1 |}.

Definition traveller (due : option Z) : request :=
  {| source := 0; destination := 2; release := 0; deadline := due; weight := 1 |}.

Definition ferry (rule : waiting_rule) (due : option Z) : instance :=
  {| nodes := 3; buffer _ := 1%N; capacity v := if v =? 0 then 1%N else 0%N;
     changes := [sailing (10 ^ 15); sailing 5];
     delay v := if v =? 0 then 4%positive else 3%positive;
     waiting := rule; requests := [traveller due] |}.

Example ferry_capacities : map (capacity_at (ferry Anywhere None) 1) [4; 5; 6] = [0; 1; 0]%N.
Proof. reflexivity. Qed.

Example moves_of_the_traveller :
  moves (ferry Anywhere None) (traveller None) [F; S; F]
  = [Build_move F 0 0; Build_move S 1 4; Build_move F 1 5].
Proof. reflexivity. Qed.

Example waits_on_the_quay : valid (ferry Anywhere (Some 8)) [Some [F; S; F]].
Proof. now apply checker_accepts_iff_valid. Qed.

Example waits_at_home : valid (ferry AtSource (Some 8)) [Some [S; F; F]].
Proof. now apply checker_accepts_iff_valid. Qed.

(** * Invalid schedules, straight from the definitions *)

Example finds_no_ferry : ~ valid (ferry Anywhere None) [Some [F; F]].
Proof. intros (_ & _ & Hload). now apply (Hload (Build_move F 1 4)). Qed.

Example lands_late : ~ valid (ferry Anywhere (Some 7)) [Some [F; S; F]].
Proof.
  intros (_ & Hdelivers & _). destruct (Hdelivers _ _ (or_introl eq_refl)) as (_ & Hlate & _).
  now apply Hlate.
Qed.

Example may_not_wait_on_the_quay : ~ valid (ferry AtSource None) [Some [F; S; F]].
Proof.
  intros (_ & Hdelivers & _). destruct (Hdelivers _ _ (or_introl eq_refl)) as (_ & _ & Hrule).
  apply Forall_inv_tail, Forall_inv in Hrule. now specialize (Hrule eq_refl eq_refl).
Qed.

(** * Certificates *)

(** Closed steps need no price. One on the first sailing pays rent 1, and leaves a profit of 1 to a
    traveller who can wait for the second. *)
Definition fare : certificate := {| denominator := 1; prices := [(Build_move F 1 5, 1)] |}.

Definition bound_with_fare (due : option Z) : option Z :=
  reported_bound (check (ferry AtSource due) (Build_answer [None] None None (Some (9, fare)))).

Example the_second_sailing_counts :
  map bound_with_fare [Some 8; Some (10 ^ 15 + 2); Some (10 ^ 15 + 3); None]
  = [Some 1; Some 1; Some 2; Some 2].
Proof. now vm_compute. Qed.
