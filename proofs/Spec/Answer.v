(** What a schedule file holds, and when all of it is true. *)

From Pktref Require Export Spec.Certificate.

Record answer := {
  routes : schedule;
  claimed_throughput : option Z;
  claimed_value : option Z;
  claimed_bound : option (Z * certificate);
}.

Definition correct (i : instance) (a : answer) : Prop :=
  valid i (routes a) /\
  (forall n, claimed_throughput a = Some n -> n = throughput i (routes a)) /\
  (forall n, claimed_value a = Some n -> n = value i (routes a)) /\
  (forall n c, claimed_bound a = Some (n, c) ->
     admissible c /\ exists dist, cheapest i c dist /\ formula i c dist <= n).
