(** Every main theorem, stated in full. To audit the proofs, read this file and the folder Spec.

    [check], [accepts] and [proves_optimal] are the functions that verified-check runs. The theorems
    say all that need be known of them. audit.py lists what each theorem here assumes. *)

From Pktref Require Import Spec.Model Spec.Certificate Spec.Answer.
From Pktref Require Import Duality.Bound Checker.Formula Checker.Check.

(** * The certificate *)

(** Whatever the prices, if none is negative, no valid schedule is worth more than the formula. *)
Theorem certificate_bounds_value :
  forall i c dist s,
    admissible c -> cheapest i c dist -> valid i s -> value i s <= formula i c dist.
Proof. exact value_le_formula. Qed.

(** The formula always has a value, and only one. *)
Theorem certificate_formula_defined :
  forall i c, admissible c ->
    (exists dist, cheapest i c dist) /\
    forall dist dist', cheapest i c dist -> cheapest i c dist' ->
      formula i c dist = formula i c dist'.
Proof.
  intros i c Hc. destruct (proved_bound_is_formula i c Hc) as (dist & Hdist & _).
  split; [now exists dist | apply formula_unique].
Qed.

(** * The checker *)

(** A schedule with no claims is accepted exactly when it is valid. *)
Theorem checker_accepts_iff_valid :
  forall i s,
    let bare := {| routes := s; claimed_throughput := None; claimed_value := None;
                   claimed_bound := None |} in
    accepts (check i bare) = true <-> valid i s.
Proof. exact accepts_iff_valid. Qed.

(** An answer is accepted exactly when its schedule is valid and all its claims are true. *)
Theorem checker_accepts_iff_correct :
  forall i a, accepts (check i a) = true <-> correct i a.
Proof. exact accepts_iff_correct. Qed.

(** The counts that it reports are the schedule's. *)
Theorem checker_counts :
  forall i a,
    reported_throughput (check i a) = throughput i (routes a) /\
    reported_value (check i a) = value i (routes a).
Proof. exact check_counts. Qed.

(** No valid schedule exceeds a bound that it reports. *)
Theorem checker_bound_holds :
  forall i a b, reported_bound (check i a) = Some b -> forall s, valid i s -> value i s <= b.
Proof. exact reported_bound_holds. Qed.

(** That bound is exactly the formula's, and is reported whenever the claim is no lower. *)
Theorem checker_bound_is_formula :
  forall i a b,
    reported_bound (check i a) = Some b <->
    exists claim c dist,
      claimed_bound a = Some (claim, c) /\ admissible c /\ cheapest i c dist /\
      b = formula i c dist /\ b <= claim.
Proof. exact reported_bound_is_formula. Qed.

(** "Proved optimal" means optimal. *)
Theorem checker_optimal :
  forall i a, proves_optimal (check i a) = true -> optimal i (routes a).
Proof. exact proves_optimal_is_optimal. Qed.
