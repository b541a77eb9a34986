(** The specification on a small line: it admits some schedules, and each rule refuses one. *)

From Coq Require Import Lia.
From Pktref Require Import Spec.Answer Checker.Replay Checker.Check Theorems.

Local Notation S := Store.
Local Notation F := Forward.

(** Only node 0 has a buffer, and each link carries one packet. All is released at a Unix time. *)
Definition noon := 1700000000.

Definition from_0 (home : Z) (due : option Z) (worth : Z) : request :=
  {| source := 0; destination := home; release := noon; deadline := due; weight := worth |}.

Definition express := from_0 2 (Some (noon + 2)) 5.
Definition parcel := from_0 2 None 2.
Definition letter := from_0 1 None 1.

Definition depot : instance :=
  {| nodes := 3; buffer := fun v => if v =? 0 then 1%N else 0%N; capacity := fun _ => 1%N;
     changes := []; delay := fun _ => 1%positive; waiting := Anywhere;
     requests := [express; parcel; letter] |}.

Example depot_is_well_formed : well_formed depot.
Proof. intros r [<- | [<- | [<- | []]]]; simpl; unfold noon; lia. Qed.

(** * A valid schedule *)

Definition best : schedule := [Some [F; F]; Some [S; F; F]; None].

Example moves_of_the_parcel :
  moves depot parcel [S; F; F]
  = [Build_move S 0 noon; Build_move F 0 (noon + 1); Build_move F 1 (noon + 2)].
Proof. reflexivity. Qed.

Example best_is_valid : valid depot best.
Proof. now apply checker_accepts_iff_valid. Qed.

Example best_counts : throughput depot best = 2 /\ value depot best = 7.
Proof. now compute. Qed.

(** * Invalid schedules, straight from the definitions *)

(** The schedule's first accepted request is not delivered. *)
Local Ltac first_packet_fails :=
  intros (_ & Hdelivers & _); specialize (Hdelivers _ _ (or_introl eq_refl));
  destruct Hdelivers as (Hleads & Hlate & _); compute in Hleads, Hlate; intuition discriminate.

Local Ltac overloads m := intros (_ & _ & Hload); now apply (Hload m).

Example an_entry_is_missing : ~ valid depot [Some [F; F]; None].
Proof. now intros [? _]. Qed.

Example stops_short : ~ valid depot [None; Some [F]; None].
Proof. first_packet_fails. Qed.

Example goes_on_at_home : ~ valid depot [None; None; Some [F; S]].
Proof. first_packet_fails. Qed.

Example arrives_late : ~ valid depot [Some [S; F; F]; None; None].
Proof. first_packet_fails. Qed.

Example two_on_a_link : ~ valid depot [Some [F; F]; None; Some [F]].
Proof. overloads (Build_move F 0 noon). Qed.

Example two_in_a_buffer : ~ valid depot [None; Some [S; F; F]; Some [S; S; F]].
Proof. overloads (Build_move S 0 noon). Qed.

Example waits_with_no_buffer : ~ valid depot [None; Some [F; S; F]; None].
Proof. overloads (Build_move S 1 (noon + 1)). Qed.

(** * Certificates *)

(** Each packet begins on the first link or in the first buffer, so pays 1: 2 + 4 + 1 + 0 = 7. *)
Definition tolls : certificate :=
  {| denominator := 1; prices := [(Build_move F 0 noon, 1); (Build_move S 0 noon, 1)] |}.

Definition claiming (bound : Z) : answer :=
  {| routes := best; claimed_throughput := Some 2; claimed_value := Some 7;
     claimed_bound := Some (bound, tolls) |}.

Example best_is_optimal : optimal depot best.
Proof. now apply (checker_optimal depot (claiming 7)). Qed.

Example a_lower_claim_is_refused : faults (check depot (claiming 6)) = [FalseBound 7].
Proof. reflexivity. Qed.
