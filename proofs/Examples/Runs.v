(** The whole algorithm on an instance that meets its theorems' hypotheses. Coq runs it here. *)

From Pktref Require Import Paper.Polynomial.Cost.

Definition packet (start home : Z) : request :=
  {| source := start; destination := home; release := 10 ^ 12; deadline := None; weight := 1 |}.

(** One very short request and three long ones, after more idle steps than a loop could pass. *)
Definition late_line : instance :=
  {| nodes := 8; buffer _ := 16%N; capacity _ := 16%N; changes := []; delay _ := 1%positive;
     waiting := Anywhere; requests := [packet 0 7; packet 2 3; packet 0 7; packet 0 7] |}.

Example late_line_is_plain : well_formed late_line /\ plain late_line 16 16.
Proof. split; [| split; try easy]; now intros r [<- | [<- | [<- | [<- | []]]]]. Qed.

Example late_line_categories :
  map (fun r => category_by (whole_dimensions 8) (distance r)) (requests late_line)
  = [Long; VeryShort; Long; Long].
Proof. reflexivity. Qed.

(** The dice decide which category wins. *)
Example late_line_runs :
  let straight := Some (repeat Forward 7) in
  map (seeded_schedule late_line) [0; 3]
  = [[straight; None; straight; None]; [None; Some [Forward]; None; None]].
Proof. now vm_compute. Qed.

(** Some line is long enough for Lemma 2's search. *)
Example search_occurs : top_distance (10 ^ 22) VeryShort = 8.
Proof. now vm_compute. Qed.
